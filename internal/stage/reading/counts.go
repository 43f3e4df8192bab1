package reading

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/finding"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/stage/reading/columns"
	"github.com/qscan/qscan/internal/store/names"
	"github.com/qscan/qscan/internal/sys/message"
	"github.com/qscan/qscan/internal/sys/pattern"
)

// Counts are the table of --tests-from: the true number of tests of each group.
type Counts struct {
	// Name is that of the table, and Column that of its counts.
	Name, Column string

	by      []string
	perFile bool
	// hasFiles says that the groups' names start with that of an input, as they do in an Index.
	hasFiles bool
	groups   *names.Set
	tests    []int64
	// totals holds that of each file, or else of all under "".
	totals map[string]*CountTotal
}

// A CountTotal adds up the groups that have tests.
type CountTotal struct {
	Groups int
	Tests  float64
}

// ReadCounts reads the counts of the groups that some columns define. Under perFile, a column called
// file gives each input counts of its own. A missing count is 0.
func ReadCounts(ctx context.Context, res *job.Resources, path string, by []string, perFile bool) (*Counts, error) {
	const countBytes = 16 // with room to grow
	c := &Counts{Name: model.FileAt(path).Name, by: by, perFile: perFile, totals: map[string]*CountTotal{}}
	c.groups = names.NewSet(names.Kind{Plural: "groups"}, res.Budget.Of(budget.Groups), countBytes)
	var name []byte
	table := listing{
		choose: func(s *selection) ([]int, error) { return c.choose(s, &res.Warnings) },
		add: func(b *model.Batch, row int, cells [][]byte) error {
			labels, count := cells[:len(cells)-1], cells[len(cells)-1]
			name = appendLabels(name[:0], labels)
			if err := c.add(name, labels, count, b.Input.Layout.DecimalComma); err != nil {
				return fmt.Errorf("%s: %w", b.Place(row), err)
			}
			return nil
		},
	}
	return c, table.read(ctx, res, path)
}

// CheckCounts reads only the head of the table, and refuses one that lacks a column.
func CheckCounts(ctx context.Context, res *job.Resources, path string, by []string, perFile bool) error {
	c := &Counts{by: by, perFile: perFile}
	table := listing{choose: func(s *selection) ([]int, error) { return c.choose(s, new(job.Warnings)) }}
	return table.read(ctx, res, path)
}

func appendLabels[T string | []byte](name []byte, labels []T) []byte {
	for i, label := range labels {
		name = model.AppendLabel(name, label, i == len(labels)-1)
	}
	return name
}

// choose returns the columns of a group's labels, and then that of its count.
func (c *Counts) choose(s *selection, warnings *job.Warnings) (chosen []int, err error) {
	isFile := func(name string) bool { return name == "file" }
	if file := slices.IndexFunc(s.names, isFile); c.perFile && file >= 0 && !slices.ContainsFunc(c.by, isFile) {
		chosen, c.hasFiles = append(chosen, file), true
	}
	for _, name := range c.by {
		column, err := s.find("--by", name)
		if gene := findGene(s.names); s.header.Find(name) == nil && gene >= 0 && findGene([]string{name}) == 0 {
			column, err = gene, nil
		}
		if err == nil && slices.Contains(chosen, column) {
			err = fmt.Errorf("%s: two columns of --by would both be its %q", s.file, s.names[column])
		}
		if err != nil {
			return nil, fmt.Errorf("%w; the table of --tests-from needs a header that names each --by column", err)
		}
		chosen = append(chosen, column)
	}
	count := findCount(s.names, chosen)
	if count < 0 {
		return nil, fmt.Errorf("%s: no column has a usual name for the number of tests; the columns are %s; "+
			"call it tests", s.file, message.List(s.names))
	}
	c.Column = s.names[count]
	isPhenotypeGroup := func(column int) bool { return column == roles[model.PhenotypeGroup].find(s.names) }
	if count == columns.FindUsual(s.names, "num_var n_var_in_cis") && slices.ContainsFunc(chosen, isPhenotypeGroup) {
		warnings.Addf("%s: column %q counts variants, but a group tests each of its phenotypes against them; "+
			"add a column called tests, with the product", s.file, c.Column)
	}
	return append(chosen, count), nil
}

// findCount returns the column that has a usual name, or else the only other one that has a name, or -1.
func findCount(names []string, taken []int) int {
	others := slices.Clone(names)
	for _, column := range taken {
		others[column] = ""
	}
	if usual := columns.FindUsual(others, "tests n_tests num_var n_var_in_cis"); usual >= 0 {
		return usual
	}
	isNamed := func(name string) bool { return name != "" }
	if first := slices.IndexFunc(others, isNamed); first >= 0 && !slices.ContainsFunc(others[first+1:], isNamed) {
		return first
	}
	return -1
}

// thousands matches a count such as 2.000, which would otherwise pass for 2.
var thousands = pattern.Lazy(`^[1-9]\d{0,2}[.,]\d{3}$`)

func (c *Counts) add(name []byte, labels [][]byte, cell []byte, decimalComma bool) error {
	if thousands().Match(cell) {
		return fmt.Errorf("column %q holds %s, whose mark may set off thousands or decimals; write only digits",
			c.Column, message.Quote(cell))
	}
	count, ok := pvalue.ParseNumber(cell, decimalComma)
	if ok && math.IsNaN(count) {
		count = 0
	}
	if !ok || !(count >= 0 && count <= 1<<53) || count != math.Trunc(count) {
		return fmt.Errorf("column %q holds %s, but a number of tests is a whole number from 0 to 2^53; correct it",
			c.Column, message.Quote(cell))
	}
	if _, listed := c.groups.Find(name); listed {
		return fmt.Errorf("group %s is listed twice; give each group one row, with all its tests",
			quoteLabels(labels))
	}
	if _, err := c.groups.Add(name, 0); err != nil {
		return err
	}
	c.tests = append(c.tests, int64(count))
	if count == 0 {
		return nil
	}
	var file []byte
	if c.hasFiles {
		file = labels[0]
	}
	total := c.totals[string(file)]
	if total == nil {
		total = new(CountTotal)
		c.totals[string(file)] = total
	}
	total.Groups++
	total.Tests += count
	return nil
}

func quoteLabels(labels [][]byte) string {
	var name finding.FamilyName
	for _, label := range labels {
		name.Group = append(name.Group, string(label))
	}
	return message.Quote(name.Key())
}

// Of returns the count of the group that has these labels in an Index, if the table lists it.
func (c *Counts) Of(labels []string) (tests int64, listed bool) {
	if c.perFile && !c.hasFiles {
		labels = labels[1:]
	}
	id, listed := c.groups.Find(appendLabels(nil, labels))
	if !listed {
		return 0, false
	}
	return c.tests[id], true
}

// TotalBeside adds up the groups that are adjusted beside one that has a count: those of its file, or all.
func (c *Counts) TotalBeside(labels []string) CountTotal {
	var file string
	if c.hasFiles {
		file = labels[0]
	}
	if total := c.totals[file]; total != nil {
		return *total
	}
	return CountTotal{}
}

// geneNames are the usual names of what a QTL tool tests, the smaller unit first.
const geneNames = `phenotype_id molecular_trait_id phe_id gene_id gene genes ensembl_gene_id ensembl_id
	molecular_trait_object_id phenotype feature_id probe_id gene_name gene_symbol symbol`

var findGene = usually(geneNames)
