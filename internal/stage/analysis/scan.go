package analysis

import (
	"cmp"
	"context"
	"errors"
	"io"

	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/curve"
	"github.com/qscan/qscan/internal/finding"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/stage/analysis/judge"
	"github.com/qscan/qscan/internal/stage/analysis/methods"
	"github.com/qscan/qscan/internal/stage/sorting"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/mem"
	"github.com/qscan/qscan/internal/sys/ordered"
)

const (
	// detailedFamilies is how many families a summary works out in detail.
	detailedFamilies = 24
	// Families are scanned in batches of up to this many tests and families. A larger family is
	// scanned alone, straight into the curves.
	batchTests    = 32 << 10
	batchFamilies = 1 << 10
)

// A scan finds the curves, constants and facts of a Fit. Scanners write only their own families'
// entries of its slices, and append to its arrays in turn.
type scan struct {
	res        *job.Resources
	fit        *model.Fit
	methods    *methods.Set
	sorted     *sorting.Sorted
	sizes      *familySizes
	verdicts   []judge.Verdict
	ofHits     bool
	weightSums []WeightSum
	lambdas    []float64  // under genomic control
	selection  *selection // under the hierarchical method

	curves    []curve.Curve
	constants [][]float64 // for each added column

	ctx      context.Context
	steps    []*spill.Array[curve.Step]
	facts    *spill.Array[finding.Facts]
	outcomes *spill.Array[finding.Outcome]
	details  map[uint32]*finding.Detail
	blocks   ordered.Pool[methods.Block]
	next     int // the first family that no scanner has
}

// A scanner analyses a batch of families.
type scanner struct {
	family   methods.Family
	from, to int
	keys     []pvalue.Key
	steps    []methods.MemorySteps
	stores   []methods.StepStore
	facts    []finding.Facts
	outcomes []finding.Outcome
}

func (s *scan) run(ctx context.Context) error {
	s.res.Progress.Begin(job.Phase{Name: "scanning", Total: s.sorted.Keys.Len()})
	s.ctx = ctx
	s.allocate()
	b := s.res.Budget
	scannerMemory := int64(batchTests*(8+24*len(s.curves)) + 1<<20)
	scanners := ordered.NewPool[scanner](b.Fit(budget.Scanners, scannerMemory))
	spare := b.Of(budget.Scanners) - int64(scanners.Size())*scannerMemory
	s.blocks = ordered.NewPool[methods.Block](int(min(int64(b.Threads), spare/methods.BlockMemory)))
	err := ordered.Run(ctx, scanners, s.nextBatch, ordered.Parallel(s.scanBatch), ordered.InTurn(s.keep))
	for i, steps := range s.steps {
		s.curves[i].Steps = steps.All()
	}
	s.fit.Facts, s.fit.Outcomes = s.facts.All(), s.outcomes.All()
	return err
}

func (s *scan) allocate() {
	fit, b, directions := s.fit, s.res.Budget, s.methods.Curves()
	s.facts = job.NewArray[finding.Facts](s.res, b.Of(budget.Facts))
	s.outcomes = job.NewArray[finding.Outcome](s.res, b.Of(budget.Outcomes))
	for _, direction := range directions {
		s.curves = append(s.curves, curve.Curve{Direction: direction, Starts: make([]int64, fit.FamilyCount()+1)})
		s.steps = append(s.steps, job.NewArray[curve.Step](s.res, b.Of(budget.Steps)/int64(len(directions))))
	}
	s.constants = make([][]float64, fit.Plan.SignificanceColumn)
	if s.lambdas != nil {
		s.constants[fit.Plan.ColumnOf(model.GCColumn)] = s.lambdas
	}
	for range fit.Plan.Methods {
		s.constants = append(s.constants, make([]float64, fit.FamilyCount()))
	}
	s.details = map[uint32]*finding.Detail{}
	for _, family := range fit.Order[:min(len(fit.Order), detailedFamilies)] {
		s.details[family] = new(finding.Detail)
		fit.Details = append(fit.Details, s.details[family])
	}
}

func (s *scan) testsIn(from, to int) int64 { return s.sorted.Starts[to] - s.sorted.Starts[from] }

func (s *scan) nextBatch(w *scanner) error {
	if s.next == s.fit.FamilyCount() {
		return io.EOF
	}
	w.from, w.to = s.next, s.next+1
	for w.to < min(s.fit.FamilyCount(), w.from+batchFamilies) && s.testsIn(w.from, w.to+1) <= batchTests {
		w.to++
	}
	s.next = w.to
	w.stores, w.facts, w.outcomes = w.stores[:0], w.facts[:0], w.outcomes[:0]
	w.family.Blocks = s.blocks
	w.family.Scratch = spill.Grant{Memory: 1 << 20, Space: s.res.Space}
	if !s.res.CanSpill() {
		w.family.Scratch.Memory = s.res.Budget.Working
	}
	return nil
}

// scanBatch leaves a large family to keep.
func (s *scan) scanBatch(w *scanner) error {
	if s.testsIn(w.from, w.to) > batchTests {
		return nil
	}
	keys, err := s.sorted.Keys.Read(s.sorted.Starts[w.from], int(s.testsIn(w.from, w.to)), &w.keys)
	w.steps = mem.Resize(w.steps, len(s.curves))
	for i := range w.steps {
		w.steps[i] = w.steps[i][:0]
		w.stores = append(w.stores, &w.steps[i])
	}
	for family := w.from; family < w.to && err == nil; family++ {
		err = s.scanFamily(w, family, spill.Of(keys[s.testsIn(w.from, family):s.testsIn(w.from, family+1)]))
	}
	return err
}

// keep appends a batch's steps to the curves, and moves its families' starts to match.
func (s *scan) keep(w *scanner) (err error) {
	defer s.res.Progress.Done.Store(s.sorted.Starts[w.to])
	if s.testsIn(w.from, w.to) > batchTests {
		for _, steps := range s.steps {
			w.stores = append(w.stores, steps)
		}
		err = s.scanFamily(w, w.from, s.sorted.Family(w.from))
	} else {
		for i, steps := range w.steps {
			for family := w.from; family < w.to; family++ {
				s.curves[i].Starts[family+1] += s.steps[i].Len()
			}
			err = errors.Join(err, s.steps[i].Append(steps...))
		}
	}
	return errors.Join(err, s.facts.Append(w.facts...), s.outcomes.Append(w.outcomes...))
}

// scanFamily analyses one family into w.stores, and notes where its steps end there.
func (s *scan) scanFamily(w *scanner, family int, keys spill.Slice[pvalue.Key]) error {
	f := &w.family
	if s.selection != nil {
		f.SelectionFactor = s.selection.factorOf(uint32(family))
	}
	if err := s.sizes.check(family, keys.Len()); err != nil {
		return err
	}
	f.GivenTests = s.sizes.of(family)
	f.Weights = weightsOf(s.sorted, s.weightSums, family)
	if err := f.Analyze(s.ctx, s.methods, keys, w.stores); err != nil {
		return cmp.Or(f.Err(), s.fit.InFamily(uint32(family), err))
	}
	for i, store := range w.stores {
		s.curves[i].Starts[family+1] = store.All().Len()
	}
	f.Warnings |= s.diagnose(family, f)
	w.facts = append(w.facts, f.Facts)
	for method, constant := range f.Constants {
		s.constants[s.fit.Plan.SignificanceColumn+method][family] = constant
		w.outcomes = append(w.outcomes, f.Outcome(method, s.fit.Plan.Alpha))
	}
	if detail := s.details[uint32(family)]; detail != nil && !s.methods.IsShort() {
		measureDetail(detail, f)
	}
	return f.Err()
}

// diagnose returns the warning of a family's verdict, or those of its shape if it has all its p-values.
func (s *scan) diagnose(family int, f *methods.Family) finding.WarningSet {
	switch verdict := s.verdicts[family]; {
	case f.Listed == 0 || f.Listed < f.Tests || s.ofHits:
		return 0
	case verdict != judge.Whole:
		return verdict.Warning()
	}
	judged := judge.Family{Sorted: f, Listed: f.Listed, LambdaGC: f.LambdaGC, OfVariants: s.fit.OfVariants}
	judged.Deflated = s.lambdas != nil && s.lambdas[family] > 1
	return judge.Shape(judged)
}
