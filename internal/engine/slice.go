package engine

import (
	"context"
	"slices"

	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/spill"
)

// An InMemory analyses families that are slices, reusing its buffers. Its zero value is ready.
type InMemory struct {
	Family
	sorted []pvalue.Key
	steps  []MemorySteps
	stores []StepStore
}

// Load analyses keys, which are in any order and may be Missing. They are not changed.
func (m *InMemory) Load(ctx context.Context, plan *Plan, keys []pvalue.Key) error {
	m.sorted = append(m.sorted[:0], keys...)
	slices.Sort(m.sorted)
	listed, _ := slices.BinarySearch(m.sorted, pvalue.Missing)
	if len(m.steps) != len(plan.scans) {
		m.steps, m.stores = make([]MemorySteps, len(plan.scans)), make([]StepStore, len(plan.scans))
	}
	for i := range m.steps {
		m.steps[i], m.stores[i] = m.steps[i][:0], &m.steps[i]
	}
	return m.Analyze(ctx, plan, spill.Of(m.sorted[:listed]), m.stores)
}
