package analysis

import (
	"context"
	"fmt"
	"slices"

	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/stage/analysis/judge"
	"github.com/qscan/qscan/internal/stage/sorting"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/message"
	"github.com/qscan/qscan/internal/sys/usage"
)

// selectionBytes is kept for each family: its Simes value, with room to grow, and the number of its file.
const selectionBytes = 2*8 + 4

func (a *Adjust) checkSelection() error {
	if plan := a.Plan(); plan.ColumnOf(model.HierarchicalColumn) >= 0 && a.options.Tests > 0 {
		return usage.Errorf("hierarchical has no meaning with --tests: it needs every tested group and its size; " +
			"use the whole table, or give each group's number of tests with --tests-from")
	}
	return nil
}

// A selection is the first step of the hierarchical method.
type selection struct {
	tables tableSet
	pools  []pool
}

func (s *selection) poolOf(family uint32) *pool { return &s.pools[s.tables.of(int(family))] }

// factorOf returns the method's constant: the groups tested over those selected.
func (s *selection) factorOf(family uint32) float64 {
	own := s.poolOf(family)
	return float64(own.tested) / float64(max(1, own.selected))
}

// A pool is the families among which groups are selected: those of one table of a tableSet.
type pool struct {
	// tested counts the groups that have tests, whether or not these are listed.
	tested, selected int
	listed           judge.Extent
	// simes holds the Simes values that are at most alpha.
	simes []pvalue.Key
}

// selectGroups returns nil unless the Fit has the hierarchical method.
func selectGroups(ctx context.Context, fit *model.Fit, sorted *sorting.Sorted, sizes *familySizes,
	warnings *job.Warnings) (*selection, error) {
	if err := fit.Plan.CheckGroups(fit.By); err != nil || fit.Plan.ColumnOf(model.HierarchicalColumn) < 0 {
		return nil, err
	}
	level := pvalue.FromFloat(fit.Plan.Alpha)
	keys := spill.NewCursor(sorted.Keys, spill.StretchLen)
	extentOf := sortedExtents(sorted)
	s := &selection{tables: tablesOf(fit.Index)}
	s.pools = make([]pool, s.tables.count)
	for family := range fit.FamilyCount() {
		size := sorted.Family(family).Len()
		if size == 0 {
			continue
		}
		m := max(size, sizes.of(family))
		leading, err := countLeading(sorted.Family(family), m, level)
		if err != nil {
			return nil, err
		}
		keys.MoveTo(sorted.Starts[family])
		simes, err := simesUpTo(ctx, keys, leading, m, level)
		if err != nil {
			return nil, err
		}
		own := s.poolOf(uint32(family))
		own.tested++
		if sizes.ofTable != nil {
			extent, err := extentOf(family)
			if err != nil {
				return nil, err
			}
			own.listed = own.listed.Join(extent)
		}
		if simes <= level {
			own.simes = append(own.simes, simes)
		}
	}
	var tested, selected int
	for i := range s.pools {
		one := &s.pools[i]
		if sizes.ofTable != nil {
			one.tested = sizes.ofTable[i].Groups
		}
		one.selectAt(level)
		if sizes.ofTable != nil && float64(one.listed.Count) < sizes.ofTable[i].Tests {
			one.warnIfCutTooLow(level, warnings)
		}
		tested += one.tested
		selected += one.selected
	}
	fit.Remark("selected",
		fmt.Sprintf("%s of %s groups (hierarchical)", message.Count(selected), message.Count(tested)))
	fit.AddMeasure("groups_tested", func(family uint32) float64 { return float64(s.poolOf(family).tested) })
	fit.AddMeasure("groups_selected", func(family uint32) float64 { return float64(s.poolOf(family).selected) })
	return s, nil
}

// simesUpTo returns the Simes value of m tests, of which the next keys are the listed ones, or any larger
// value if that is above level. It multiplies as BH does, so that a group is selected exactly when its lead
// is significant.
func simesUpTo(ctx context.Context, keys *spill.Cursor[pvalue.Key], listed, m int64,
	level pvalue.Key) (pvalue.Key, error) {
	least := level + 1
	for rank := int64(1); rank <= listed; rank++ {
		p, err := keys.Next()
		if err == nil && rank%spill.StretchLen == 1 {
			err = context.Cause(ctx)
		}
		if err != nil || p >= least {
			return least, err
		}
		least = min(least, p.Mul(float64(m)/float64(rank)))
	}
	return least, nil
}

// selectAt runs BH over the Simes values, and drops them.
func (p *pool) selectAt(level pvalue.Key) {
	slices.Sort(p.simes)
	for i, simes := range p.simes {
		if simes.Mul(float64(p.tested)/float64(i+1)) <= level {
			p.selected = i + 1
		}
	}
	if level == pvalue.One { // which a Simes value never exceeds, whatever is not listed
		p.selected = p.tested
	}
	p.simes = nil
}

// warnIfCutTooLow is for a pool with unlisted tests. Its discoveries are those of the whole table only if
// it lists every p-value up to the level within the selected groups.
func (p *pool) warnIfCutTooLow(level pvalue.Key, warnings *job.Warnings) {
	if p.selected == 0 {
		return
	}
	if needed := level.Mul(float64(p.selected) / float64(p.tested)); p.listed.Largest < needed.Mul(0.5) {
		warnings.Addf("the largest p-value is %s, but hierarchical can reject up to %s, so the whole table may have "+
			"more discoveries; keep the pairs up to a larger threshold", message.Short(p.listed.Largest),
			message.Short(needed))
	}
}
