package writing

import (
	"context"
	"math"
	"slices"
	"sync/atomic"

	"github.com/qscan/qscan/internal/lookup"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/sys/mem"
	"github.com/qscan/qscan/internal/sys/ordered"
)

// A stepText holds the fields of each step of a short curve, so that none is formatted twice. Each
// step has a slot of one size: a byte for the length, and then the text. So the text is found
// without another look-up.
type stepText struct {
	slots []byte
	size  uint32
}

// formatSteps sets p.stepText, where every added column follows from one curve that has far fewer
// steps than tests, and its text fits in memory bytes.
func (p *pass) formatSteps(ctx context.Context, s *style, memory int64) error {
	const stepsAtOnce = 4 << 10
	first := p.firstPlanned
	steps := p.lookup.SharedSteps(first)
	size := 1 + len(p.plan.Added)*fieldSize(s.digits, s.missing)
	total := int64(steps) * int64(size)
	if steps == 0 || int64(steps) > p.rowCount*int64(p.width)/2 || size > math.MaxUint8 ||
		total > min(memory, math.MaxInt32) {
		return nil
	}
	slots := mem.Make[byte](int(total))
	results := make([]lookup.Results, p.workers.Size())
	var overflowed atomic.Bool
	err := ordered.For(ctx, len(results), (steps+stepsAtOnce-1)/stepsAtOnce, func(worker, i int) error {
		from, r := i*stepsAtOnce, &results[worker]
		p.lookup.LoadSteps(r, from, min(from+stepsAtOnce, steps))
		var text []byte
		for step := range r.Keys {
			slot := slots[(from+step)*size:][:size]
			text = s.appendTest(text[:0], r, step, first)
			slot[0] = byte(copy(slot[1:], text))
			if len(text) >= size {
				overflowed.Store(true)
			}
		}
		return nil
	})
	if !overflowed.Load() {
		p.stepText = &stepText{slots, uint32(size)}
		p.held += total
	}
	return err
}

// copyTo sets f to the fields of tests that have these steps. If keys is set, each test's own p-value comes first.
func (t *stepText) copyTo(f *fields, steps []uint32, keys []pvalue.Key, s *style) {
	text, spans := f.text[:0], f.spans[:0]
	for some := range slices.Chunk(steps, mem.PrefetchLen) {
		mem.Prefetch(t.slots, int(t.size), int(t.size), some)
		for _, step := range some {
			start, slot := len(text), t.slots[step*t.size:]
			if keys != nil {
				text = s.appendField(text, keys[len(spans)], model.Probability)
			}
			text = append(text, slot[1:1+int(slot[0])]...)
			spans = append(spans, span{uint32(start), uint32(len(text))})
		}
	}
	f.text, f.spans = text, spans
}
