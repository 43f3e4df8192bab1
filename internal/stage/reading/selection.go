package reading

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"

	"github.com/qscan/qscan/internal/format/columnar"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/stage/reading/columns"
	"github.com/qscan/qscan/internal/sys/message"
	"github.com/qscan/qscan/internal/sys/usage"
)

// A selection is the columns of one table that a job reads.
type selection struct {
	rules        *rules
	file         string
	names        []string
	header       *columns.Header
	decimalComma bool
	pRoles       []model.Role
	// doubts warn that the table could be read another way.
	doubts []string
	// testRatios are what the table's own adjusted columns say of its number of tests.
	testRatios []testRatio

	// wanted lists the columns that are read for each row, from the first p column on. Each "at"
	// below is an index of it, and so of a batch's vectors.
	wanted        []columnar.Request
	wantedSet     map[int]bool // of their columns
	p             []model.PColumn
	sources       []keySource
	byAt          []int
	conditions    []condition
	numberColumns []numberColumn
	// matchAt holds the columns that make a row's name for the matcher, if there is one.
	matcher *matcher
	matchAt []int
	// testAt is the column that names each row's kind of test, and maskAt SAIGE's Group, or -1.
	testAt, maskAt int
	testName       string

	// labels holds the columns that are read only for the rows that are asked about.
	labels map[model.Role]int
	places places
}

type numberColumn struct {
	role
	at int // or -1 if the table lacks it
}

func newSelection(r *rules, file string, names []string) *selection {
	return &selection{
		rules: r, file: file, names: names, header: columns.NewHeader(names), wantedSet: map[int]bool{},
		testAt: -1, maskAt: -1, labels: map[model.Role]int{},
	}
}

func selectColumns(r *rules, needs model.Needs, file string, names []string) (*selection, error) {
	s := newSelection(r, file, names)
	if r.listing != nil {
		return s, r.listing.selectIn(s)
	}
	s.pRoles, s.places.named = needs.PRoles, needs.Named
	if err := s.findSources(); err != nil {
		return nil, err
	}
	for _, name := range r.By {
		column, err := s.find("--by", name)
		if err != nil {
			return nil, err
		}
		s.byAt = append(s.byAt, s.want(column, asText))
	}
	if mask := slices.Index(names, "Group"); mask >= 0 && slices.Contains(names, "Region") && !s.isWanted(mask) {
		s.maskAt = s.want(mask, asText)
	}
	if err := s.selectConditions(); err != nil {
		return nil, err
	}
	if test := TestColumn(names); test >= 0 && !r.AllRows && !s.isWanted(test) {
		s.testName, s.testAt = names[test], s.want(test, asText)
	}
	return s, s.selectExtras(needs)
}

func (s *selection) selectConditions() error {
	for _, where := range s.rules.conditions {
		c, err := where.among(s.names)
		if err != nil {
			return err
		}
		column, err := s.find("--where", c.column)
		if err != nil {
			return err
		}
		c.at = s.want(column, asText)
		s.conditions = append(s.conditions, c)
	}
	return nil
}

func (s *selection) selectExtras(needs model.Needs) error {
	if needs.Match != nil {
		if err := s.rules.matcher.selectIn(s); err != nil {
			return err
		}
	}
	for _, extra := range needs.Numbers {
		extra, role := s.named(extra)
		if role.isOptional && extra.Column == "" && role.find(s.names) < 0 {
			s.numberColumns = append(s.numberColumns, numberColumn{role: role, at: -1})
			continue
		}
		column, err := s.findExtra(extra, role)
		if err != nil {
			return err
		}
		if err := s.checkIndependent(extra.Role, role, column); err != nil {
			return err
		}
		at := s.want(column, role.code == nil)
		if extra.Role == model.FoldVariant {
			s.places.foldsAt = at
		}
		if code := role.code; code != nil {
			role.code = func(cell []byte) float64 { return code(bytes.TrimSpace(cell)) }
			s.wanted[at].Code = role.code
		}
		s.numberColumns = append(s.numberColumns, numberColumn{role, at})
	}
	return s.selectLabels(needs.Labels)
}

// checkIndependent refuses a result of the test in a role that must be independent of it.
func (s *selection) checkIndependent(r model.Role, role role, column int) error {
	const remedy = "so the error rate would not hold; choose a column that is independent of p under the null"
	name := s.names[column]
	isTwin := name != "" && name == s.p[0].LogTwin && len(s.rules.PColumns) == 0
	switch kind := columns.ResultKind(name); {
	case !role.isIndependent:
	case s.givesP(column) || isTwin:
		return usage.Errorf("%s: %s names %q, which gives the p-values, %s", s.file, role.flag, name, remedy)
	case kind != "" && r != model.Fold:
		return usage.Errorf("%s: %s names %q, which is a usual name for %s, %s, or rename this one if it is",
			s.file, role.flag, name, kind, remedy)
	}
	return nil
}

// findExtra returns the column that is named, or else the one that has a usual name.
func (s *selection) findExtra(extra model.Extra, role role) (int, error) {
	if extra.Column != "" || role.find == nil {
		return s.find(role.flag, extra.Column)
	}
	if column := role.find(s.names); column >= 0 {
		return column, nil
	}
	return 0, fmt.Errorf("%s: no column has a usual name for the %s; the columns are %s; %s",
		s.file, extra.Role, message.List(s.names), cmp.Or(role.remedy, "choose one with "+role.flag))
}

// A columnar input gives a numeric column either as its numbers or as their text.
const asText, asNumbers = false, true

// want adds a column to those that are read, and returns its place among them.
func (s *selection) want(column int, numbers bool) int {
	s.wanted = append(s.wanted, columnar.Request{Column: column, Numbers: numbers})
	s.wantedSet[column] = true
	return len(s.wanted) - 1
}

func (s *selection) isWanted(column int) bool { return s.wantedSet[column] }

func (s *selection) givesP(column int) bool {
	return slices.ContainsFunc(s.sources, func(k keySource) bool { return s.wanted[k.firstAt()].Column == column })
}

// batchRows returns the most rows in a batch of text.
func (s *selection) batchRows() int { return max(1, batchKeys/max(1, len(s.sources))) }

func (s *selection) nameOf(at int) string { return s.names[s.wanted[at].Column] }

// find returns the one column that a flag names.
func (s *selection) find(flag, name string) (int, error) {
	switch found := s.header.Find(name); len(found) {
	case 0:
		return 0, fmt.Errorf("%s: %s names %q, but the columns are %s", s.file, flag, name, message.List(s.names))
	case 1:
		return found[0], nil
	default:
		return 0, fmt.Errorf("%s: columns %d and %d are both called %q; give %s the number of one",
			s.file, found[0]+1, found[1]+1, name, flag)
	}
}

func (s *selection) byNames() (names []string) {
	for _, at := range s.byAt {
		names = append(names, s.nameOf(at))
	}
	return names
}

func (s *selection) labelNames() map[model.Role]string {
	names := map[model.Role]string{}
	for role, column := range s.labels {
		names[role] = s.names[column]
	}
	if s.places.areSpelled {
		names[model.Chromosome], names[model.Position] = string(model.Chromosome), string(model.Position)
	}
	return names
}
