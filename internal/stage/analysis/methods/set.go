package methods

import (
	"slices"

	"github.com/qscan/qscan/internal/curve"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/stage/analysis/choice"
	"github.com/qscan/qscan/internal/stage/analysis/judge"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/usage"
)

// Settings choose the statistics.
type Settings struct {
	Methods []string
	Alpha   float64
	// Pi0 is an estimator's name or a number.
	Pi0    string
	Lambda float64
	// Tests is each family's true size, or 0 for the number of p-values.
	Tests int64
	// TestsByGroup says that --tests-from gives each Family its GivenTests.
	TestsByGroup bool
	Tolerate     int64
	// Weighted chooses the methods' forms for given weights.
	Weighted bool
}

// A Set is checked Settings, ready to apply to families.
type Set struct {
	Settings
	// Chosen holds the methods, in order.
	Chosen []*Method

	scans     []*scan
	estimator *Estimator
	hullPage  int
	isShort   bool
}

// maxTests keeps every rank exact in a float64.
const maxTests = 1 << 53

// CheckAlpha refuses a level that is none.
func CheckAlpha(alpha float64) error {
	if !(alpha > 0 && alpha <= 1) {
		return usage.Errorf("--alpha must be above 0 and at most 1, not %v", alpha)
	}
	return nil
}

// NewSet checks s.
func NewSet(s Settings) (*Set, error) {
	switch {
	case len(s.Methods) == 0:
		return nil, usage.Errorf("--method names no method")
	case CheckAlpha(s.Alpha) != nil:
		return nil, CheckAlpha(s.Alpha)
	case !(s.Lambda >= 0 && s.Lambda < 1):
		return nil, usage.Errorf("--lambda must be at least 0 and below 1, not %v", s.Lambda)
	case s.Tests < 0 || s.Tests > maxTests:
		return nil, usage.Errorf("--tests must be a positive count of at most 2^53, not %d", s.Tests)
	case s.Tolerate < 0:
		return nil, usage.Errorf("--tolerate must be 0 or more, not %d", s.Tolerate)
	}
	estimator, err := findEstimator(s.Pi0)
	if err != nil {
		return nil, err
	}
	set := &Set{Settings: s, estimator: estimator, hullPage: 4 << 10}
	if set.Chosen, err = choice.Pick(s.Methods, All, (*Method).spellings); err != nil {
		return nil, err
	}
	for i, m := range set.Chosen {
		if s.Weighted {
			if m, err = weightedForm(m); err != nil {
				return nil, err
			}
			set.Chosen[i] = m
		}
		if m.scan != nil && !slices.Contains(set.scans, m.scan) {
			set.scans = append(set.scans, m.scan)
		}
	}
	return set, nil
}

// Curves returns the direction of each curve that the methods need.
func (s *Set) Curves() []curve.Direction {
	directions := make([]curve.Direction, len(s.scans))
	for i, scan := range s.scans {
		directions[i] = scan.direction
	}
	return directions
}

// Formulas returns that of each method, without its constants. The weighted ones read the quotients.
func (s *Set) Formulas(quotients spill.Slice[pvalue.Key]) (formulas []model.Formula) {
	for _, m := range s.Chosen {
		formula := model.Formula{Curve: slices.Index(s.scans, m.scan), Finish: m.finish}
		if m.weighted {
			formula.Input = quotients
		}
		formulas = append(formulas, formula)
	}
	return formulas
}

// Requirements returns what the methods require of a table.
func (s *Set) Requirements() (required []judge.Requirement) {
	for _, m := range s.Chosen {
		if m.requires != nil {
			required = append(required, *m.requires)
		}
	}
	return required
}

// Pi0Method returns the estimator's name, or "given".
func (s *Set) Pi0Method() string { return s.estimator.Name }

// usesPi0 reports whether any result depends on pi0.
func (s *Set) usesPi0() bool {
	return slices.ContainsFunc(s.Chosen, func(m *Method) bool { return m.usesPi0 })
}
