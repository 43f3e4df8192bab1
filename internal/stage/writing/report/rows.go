package report

import (
	"math"

	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/curve"
	"github.com/qscan/qscan/internal/finding"
	"github.com/qscan/qscan/internal/genome"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/spill"
)

// Rows gathers, while the tables are read, what only their rows can tell: the labels of the top
// hits and genes, and the points of a Manhattan plot. What it shows does not depend on how the rows were cut
// into batches, or on the order in which those came.
//
// Each of the first families has a sample, and the others share the last. If there are any others,
// the page pools all samples.
type Rows struct {
	samples [finding.DetailedFamilies + 1]sample
	points  *spill.Array[point]
	pending []point
	genes   topGenes
	// lambdaOf is set under genomic control, which the points come before.
	lambdaOf func(family uint32) float64
}

type sample struct {
	tests int64
	hits  []*hit // best first
	// limit is the largest priority that can still be drawn, and worst the largest key of a new hit.
	limit float64
	worst pvalue.Key
}

// A chromosomeName is cut short, or padded with zeros.
type chromosomeName [24]byte

// nameOf spells a chromosome as loci do, so that 1, 01 and chr1 are one, and leads find theirs.
func nameOf(chromosome []byte) (name chromosomeName) {
	copy(name[:], genome.Spell(name[:0], chromosome))
	return name
}

// A point is a test's place in a Manhattan plot.
type point struct {
	chromosome         chromosomeName
	position, strength float64
	priority           float32
	family             uint32
}

// labelRoles are the columns that say which test a row is, in the order in which they are shown.
var labelRoles = []model.Role{model.Chromosome, model.Position, model.RowName, model.Variant, model.Feature}

// Needs returns what a report needs of the earlier stages.
func Needs() model.Needs {
	needs := model.Needs{Numbers: []model.Extra{{Role: model.FoldChange}}, Profiles: true}
	needs.Labels = []model.Extra{{Role: model.FoldChange}} // for its name
	for _, role := range labelRoles {
		needs.Labels = append(needs.Labels, model.Extra{Role: role})
	}
	return needs
}

// NewRows returns Rows that have seen none.
func NewRows(res *job.Resources) *Rows {
	r := &Rows{points: job.NewArray[point](res, res.Budget.Of(budget.PlotPoints))}
	for i := range r.samples {
		r.samples[i].worst = pvalue.Missing
	}
	return r
}

func isLocated(in *model.Input) bool {
	return in.Labels[model.Chromosome] != "" && in.Labels[model.Position] != ""
}

// priorityLimit thins a Manhattan plot of so many tests. A test's priority is its p-value times a
// number in [0, 1) that its row fixes, and it is drawn if that is within the limit. So every p-value
// under the limit is drawn, and larger ones are sampled to an even density along -log10 p. The
// limit only falls as tests come in: nothing that is passed over would be wanted later.
func priorityLimit(tests int64) float64 {
	if tests <= 20_000 {
		return 1
	}
	return max(3000/float64(tests), 1e-5)
}

// Observe takes the next batch of any input.
func (r *Rows) Observe(b *model.Batch) error {
	plotted := isLocated(b.Input) && !b.Input.P[0].Scale.IsStatistic()
	for i := range r.samples {
		r.samples[i].limit = priorityLimit(r.samples[i].tests)
	}
	const golden = 0x9E3779B97F4A7C15 // its multiples fill the range evenly
	width := len(b.Input.P)
	draw := (uint64(b.Part.Number)<<40 + uint64(b.Part.Rows)*uint64(width)) * golden
	r.pending = r.pending[:0]
	for i, key := range b.Keys {
		draw += golden
		if key == pvalue.Missing {
			continue
		}
		family := curve.FamilyAt(b.Families, i)
		s := &r.samples[min(family, finding.DetailedFamilies)]
		s.tests++
		if key <= s.worst {
			s.offer(hit{
				key: key, family: family, input: b.Input, test: b.FirstRow*int64(width) + int64(i),
				part: b.Part.Number, row: b.Part.Rows + int64(i/width), column: i % width,
			})
		}
		priority := float32(key.Float() * float64(int64(draw>>11)) * 0x1p-53)
		if plotted && float64(priority) <= s.limit {
			r.locate(b, i/width, point{strength: key.NegLog10(), priority: priority, family: family})
		}
	}
	r.genes.observe(b)
	// Only now, since most hits are pushed out again within their batch.
	for _, s := range r.samples {
		for _, h := range s.hits {
			if !h.labelled {
				h.label(b)
			}
		}
	}
	return r.points.Append(r.pending...)
}

// locate keeps p, if its row has a chromosome and a position.
func (r *Rows) locate(b *model.Batch, row int, p point) {
	chromosome := b.Label(model.Chromosome, row)
	position, ok := pvalue.ParseNumber(b.Label(model.Position, row), true)
	if ok && position >= 0 && position < 1<<53 && !pvalue.IsMissing(chromosome) {
		p.chromosome = nameOf(chromosome)
		p.position = math.Abs(position) // not -0
		r.pending = append(r.pending, p)
	}
}

// pooled reports whether the page shows so many families together, rather than one by one.
func pooled(families int) bool { return families > finding.DetailedFamilies }

// everyFamily selects the points of all families.
const everyFamily = math.MaxUint32

// testsOf counts those that were seen.
func (r *Rows) testsOf(family uint32) (tests int64) {
	for i, t := range r.samples {
		if family == everyFamily || family == uint32(i) {
			tests += t.tests
		}
	}
	return tests
}

// eachPoint visits the points that a family's plot draws, in no fixed order, and returns the p-value
// up to which none is left out.
func (r *Rows) eachPoint(family uint32, visit func(*point)) (float64, error) {
	limit := priorityLimit(r.testsOf(family))
	return limit, r.points.All().Each(func(points []point) error {
		for i := range points {
			p := points[i]
			if float64(p.priority) > limit || family != everyFamily && family != p.family {
				continue
			}
			if r.lambdaOf != nil {
				p.strength = pvalue.FromLn(-p.strength * math.Ln10).Deflate(r.lambdaOf(p.family)).NegLog10()
			}
			visit(&p)
		}
		return nil
	})
}
