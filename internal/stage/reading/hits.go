package reading

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/stage/reading/columns"
	"github.com/qscan/qscan/internal/store/names"
	"github.com/qscan/qscan/internal/sys/message"
)

// variantNames are the usual names of a variant's ID. Those that spell a place come before rs numbers.
const variantNames = `variant_id var_id variant hm_variant_id snp snps snpid MarkerName MarkerID marker rsid rsids
	rs_id hm_rsid rs id`

// A hitList gives a matcher the names in the table at Match.HitsPath. It is read when the first input
// is opened, since the two headers together decide which columns make a name.
type hitList struct {
	model.Hits
	ctx     context.Context
	res     *job.Resources
	matcher *matcher
	// grouped says that groups need a part of the names' memory.
	grouped bool

	// on holds the inputs' columns, once the table is read.
	on   []matchColumn
	name []byte
	// q is the table's column of q-values, if hasQ, and aboveAlpha counts the rows that it does not pass.
	q          model.PColumn
	hasQ       bool
	aboveAlpha int64
}

// A matchColumn is found by its name, or else by some usual ones.
type matchColumn struct{ name, usual string }

// columnsIn returns an input's columns that make a name.
func (h *hitList) columnsIn(s *selection) (found []int, err error) {
	if h.on == nil {
		if err := h.read(s); err != nil {
			return nil, err
		}
	}
	for _, on := range h.on {
		column, err := s.find("--on", on.name)
		if err != nil {
			if column = columns.FindUsual(s.names, on.usual); column < 0 && on.usual != "" {
				err = fmt.Errorf("%s: the hits are matched on %q, but the columns are %s; "+
					"give tables of one kind, or choose with --on", s.file, on.name, message.List(s.names))
			}
			if column < 0 {
				return nil, err
			}
		}
		found = append(found, column)
	}
	return found, nil
}

func (h *hitList) read(input *selection) error {
	m := h.matcher
	table := listing{add: h.add, choose: func(own *selection) ([]int, error) { return h.choose(input, own) }}
	if err := table.read(h.ctx, h.res, m.HitsPath); err != nil {
		return err
	}
	if h.Count == 0 {
		return fmt.Errorf("%s: there are no hits to look up; check the step that wrote it", h.Table)
	}
	if h.aboveAlpha > 0 {
		h.res.Warnings.Addf("%s: %s rows have a %s above --alpha %g, so these are not all hits, but all count; "+
			"keep the significant rows, as with --significant", h.Table, message.Count(h.aboveAlpha), h.q.Name, m.Alpha)
	}
	return nil
}

// choose returns the table's columns that make a name, and then any of q-values.
func (h *hitList) choose(input, own *selection) (chosen []int, err error) {
	pairUp := h.pairUsual
	if len(h.matcher.On) > 0 {
		pairUp = h.pairGiven
	}
	if chosen, err = pairUp(input, own); err != nil {
		return nil, err
	}
	var described []string
	for i, on := range h.on {
		text, ownName := input.names[input.header.Find(on.name)[0]], own.names[chosen[i]]
		if text != ownName {
			text += "=" + ownName
		}
		described = append(described, message.Printable(text))
	}
	h.Table, h.On = own.file, strings.Join(described, ",")
	const foundBytes = 4 // the group in which a hit is first found
	newSet := func() *names.Set {
		return job.Own(h.res, names.NewSet(names.Kind{Plural: "hits"}, math.MaxInt64, foundBytes))
	}
	if h.matcher.firsts = newSet(); len(chosen) > 1 {
		h.matcher.wholes = newSet()
	}
	q := findGeneQ(own.names)
	if q < 0 {
		q = columns.FindUsual(own.names, "qvalue")
	}
	if h.hasQ = q >= 0; h.hasQ {
		h.q, chosen = resultColumn(own.names[q]), append(chosen, q)
	}
	return chosen, nil
}

// pairGiven follows --on.
func (h *hitList) pairGiven(input, own *selection) (chosen []int, err error) {
	for _, given := range h.matcher.On {
		name, ownName, isPair := strings.Cut(given, "=")
		if !isPair {
			ownName = name
		}
		_, err := input.find("--on", name)
		column := 0
		if err == nil {
			column, err = own.find("--on", ownName)
		}
		if err != nil && input.header.Find(ownName) != nil && own.header.Find(name) != nil {
			return nil, fmt.Errorf("%w; the column of --hits comes second, as in --on %s", err,
				message.Shell(ownName+"="+name))
		}
		if err != nil {
			return nil, fmt.Errorf("%w; give --on COL=HITS_COL where the names differ", err)
		}
		h.on, chosen = append(h.on, matchColumn{name: name}), append(chosen, column)
	}
	return chosen, nil
}

// pairUsual takes the gene and the variant, where both tables have them. It prefers a name that they share.
func (h *hitList) pairUsual(input, own *selection) (chosen []int, err error) {
	for _, usual := range []string{geneNames, variantNames} {
		sought := usual
		for name := range strings.FieldsSeq(usual) {
			if name != "id" && columns.FindUsual(input.names, name) >= 0 && columns.FindUsual(own.names, name) >= 0 {
				sought = name
				break
			}
		}
		theirs, ours := columns.FindUsual(input.names, sought), columns.FindUsual(own.names, sought)
		if theirs >= 0 && ours >= 0 {
			h.on, chosen = append(h.on, matchColumn{input.names[theirs], usual}), append(chosen, ours)
		}
	}
	if chosen == nil {
		return nil, fmt.Errorf("%s and %s share no column with a usual name for genes or variants; the columns are "+
			"%s, and %s; choose with --on COL=HITS_COL", input.file, own.file, message.List(input.names),
			message.List(own.names))
	}
	return chosen, nil
}

func (h *hitList) add(b *model.Batch, row int, cells [][]byte) error {
	if h.hasQ {
		q, status := h.q.Scale.Parse(cells[len(h.on)], b.Input.Layout.DecimalComma)
		if status == pvalue.Valid && q != pvalue.Missing && q > pvalue.FromFloat(h.matcher.Alpha) {
			h.aboveAlpha++
		}
	}
	cells = cells[:len(h.on)]
	if h.Count == 0 {
		h.First = string(bytes.Join(cells, []byte(" ")))
	}
	if slices.ContainsFunc(cells, pvalue.IsMissing) { // it must not match the other rows that have no name
		h.Count++
		return nil
	}
	isNew, err := h.addName(cells)
	if isNew {
		h.Count++
	} else {
		h.Repeats++
	}
	if err != nil {
		return fmt.Errorf("%s: %w", h.Table, err)
	}
	return nil
}

func (h *hitList) addName(cells [][]byte) (isNew bool, err error) {
	m := h.matcher
	before := m.count()
	first, err := m.firsts.Add(m.bare(cells[0]), 0)
	if m.wholes != nil && err == nil {
		h.name = startWhole(h.name, first)
		for i, cell := range cells[1:] {
			h.name = model.AppendLabel(h.name, m.bare(cell), i == len(cells)-2)
		}
		_, err = m.wholes.Add(h.name, 0)
	}
	room := h.res.Budget.Of(budget.Groups)
	if h.grouped {
		room /= 2
	}
	if err == nil && m.memory() > room {
		err = fmt.Errorf("there are over %s hits, which is all that --memory has room for; raise it, "+
			"or check that --hits names the hits and not a full table", message.Count(h.Count))
	}
	return m.count() > before, err
}
