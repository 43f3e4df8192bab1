package engine

import (
	"context"
	"fmt"
	"slices"

	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/message"
	"github.com/qscan/qscan/internal/sys/usage"
)

// selectionBytes is kept for each family: its Simes value, with room to grow, and its pool.
const selectionBytes = 2*8 + 8

func (p *Plan) prepareSelection() error {
	if p.job.Plan.ColumnOf(model.HierarchicalColumn) < 0 {
		return nil
	}
	if p.options.Tests > 0 {
		return usage.Errorf("hierarchical has no meaning with --tests: it needs every tested group and its size; " +
			"use the whole table")
	}
	p.job.Needs.FamilyBytes += selectionBytes
	return nil
}

// A pool is the families among which groups are selected: those of one p column and, under
// --per-file, of one file.
type pool struct {
	// tested counts the families that have p-values.
	tested, selected int
	// simes holds the Simes values that are at most alpha.
	simes []pvalue.Key
}

// selectGroups sets the constants of the hierarchical method: the groups tested over those selected.
func selectGroups(ctx context.Context, fit *model.Fit, sorted *model.Sorted) error {
	column := fit.Plan.ColumnOf(model.HierarchicalColumn)
	if column < 0 {
		return nil
	}
	if err := fit.Plan.CheckGroups(fit.By); err != nil {
		return err
	}
	level := pvalue.FromFloat(fit.Plan.Alpha)
	keys := spill.NewCursor(sorted.Keys, spill.StretchLen)
	pools, poolOf := poolFamilies(fit.Index)
	for family, own := range poolOf {
		size := sorted.Family(family).Len()
		if size == 0 {
			continue
		}
		keys.MoveTo(sorted.Starts[family])
		simes, err := simesUpTo(ctx, keys, size, level)
		if err != nil {
			return err
		}
		own.tested++
		if simes <= level {
			own.simes = append(own.simes, simes)
		}
	}
	var tested, selected int
	for _, one := range pools {
		one.selectAt(level)
		tested += one.tested
		selected += one.selected
	}
	for family, own := range poolOf {
		*fit.Constant(uint32(family), column) = float64(own.tested) / float64(max(1, own.selected))
	}
	text := fmt.Sprintf("%s of %s groups (hierarchical)", message.Count(selected), message.Count(tested))
	fit.Remarks = append(fit.Remarks, model.Remark{Label: "selected", Text: text})
	fit.Measures = append(fit.Measures,
		model.Measure{Name: "groups_tested", Of: func(f uint32) float64 { return float64(poolOf[f].tested) }},
		model.Measure{Name: "groups_selected", Of: func(f uint32) float64 { return float64(poolOf[f].selected) }})
	return nil
}

func poolFamilies(index *model.Index) (pools, poolOf []*pool) {
	firstOfFile := map[string]int{}
	poolOf = make([]*pool, 0, index.Groups.Len()*index.Width)
	for group := range uint32(index.Groups.Len()) {
		file := ""
		if index.PerFile {
			file = index.Labels(group)[0]
		}
		if _, known := firstOfFile[file]; !known {
			firstOfFile[file] = len(pools)
			for range index.Width {
				pools = append(pools, new(pool))
			}
		}
		poolOf = append(poolOf, pools[firstOfFile[file]:][:index.Width]...)
	}
	return pools, poolOf
}

// simesUpTo returns the Simes value of the next m keys, or any larger value if that is above level.
// It multiplies as BH does, so that a group is selected exactly when its lead is significant.
func simesUpTo(ctx context.Context, keys *spill.Cursor[pvalue.Key], m int64, level pvalue.Key) (pvalue.Key, error) {
	least := level + 1
	for rank := int64(1); rank <= m; rank++ {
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
	p.simes = nil
}
