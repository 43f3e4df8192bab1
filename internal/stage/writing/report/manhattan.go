package report

import (
	"cmp"
	"errors"
	"fmt"
	"image/color"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/qscan/qscan/internal/page"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/sys/message"
)

// mostChromosomes is how many a Manhattan plot can lay side by side.
const mostChromosomes = 5000

var errCrowded = errors.New("too many chromosomes to draw")

// A chromosome is the range of positions that was seen, and its place along the plot.
type chromosome struct {
	name               string
	first, last, start float64
	odd                bool
}

// A genomeAxis lays chromosomes end to end.
type genomeAxis struct {
	byName map[chromosomeName]*chromosome
	// The last look-up is remembered, since tables are mostly sorted.
	recentName chromosomeName
	recent     *chromosome
}

// find returns nil for a new chromosome when there is no room for it.
func (g *genomeAxis) find(l *point) *chromosome {
	if g.recent == nil || l.chromosome != g.recentName {
		g.recentName, g.recent = l.chromosome, g.byName[l.chromosome]
	}
	if g.recent == nil && len(g.byName) <= mostChromosomes {
		g.recent = &chromosome{name: strings.TrimRight(string(l.chromosome[:]), "\x00"), first: l.position,
			last: l.position}
		g.byName[l.chromosome] = g.recent
	}
	return g.recent
}

// compareChromosomes puts numbers first, then X, Y and the mitochondrion, then the rest.
func compareChromosomes(a, b *chromosome) int {
	rank := func(name string) int {
		if n, err := strconv.ParseUint(name, 10, 20); err == nil {
			return int(n)
		}
		return 1<<21 - slices.Index([]string{"MT", "M", "XY", "Y", "X"}, strings.ToUpper(name))
	}
	return cmp.Or(cmp.Compare(rank(a.name), rank(b.name)), cmp.Compare(len(a.name), len(b.name)),
		cmp.Compare(a.name, b.name))
}

// layOut gives each chromosome its start, and returns the axis.
func (g *genomeAxis) layOut() page.Axis {
	all := slices.SortedFunc(maps.Values(g.byName), compareChromosomes)
	if only := all[0]; len(all) == 1 {
		margin := max(1, (only.last-only.first)/100)
		only.start = only.first
		a := page.LinearFrom("Position on chromosome "+page.Legible(only.name), max(0, only.first-margin),
			only.last+margin, max(1, only.last/1e9))
		if only.last-only.first >= 1e5 {
			a.Label += " (Mb)"
			for i, tick := range a.Ticks {
				a.Ticks[i].Label = page.TickLabel(tick.Value/1e6, a.Max/1e6)
			}
		}
		return a
	}
	var length float64
	for _, c := range all {
		length += c.last - c.first + 1
	}
	gap := length / float64(len(all)) / 8
	a := page.Axis{Label: "Chromosome", Max: length + gap*float64(len(all))}
	at := gap / 2
	for i, c := range all {
		c.start = at
		c.odd = i%2 == 1
		at = at + c.last - c.first + 1 + gap
		a.Ticks = append(a.Ticks, plot.Tick{Value: c.start + (c.last-c.first)/2, Label: page.Legible(c.name)})
	}
	return a
}

// A threshold is a line across a Manhattan plot.
type threshold struct {
	label string
	p     pvalue.Key
	hue   color.Color
}

// manhattanChart returns nil if no row has a position. The plot is one of so many on the page,
// which share a bound on their bytes.
func (r *Rows) manhattanChart(family uint32, plots int, leads []lead, lines ...threshold) (*page.Chart, error) {
	g := genomeAxis{byName: map[chromosomeName]*chromosome{}}
	scale := page.StrengthScale{}
	drawn := int64(0)
	exactTo, err := r.eachPoint(family, func(l *point) {
		if c := g.find(l); c != nil {
			c.first, c.last = min(c.first, l.position), max(c.last, l.position)
		}
		scale.Include(l.strength)
		drawn++
	})
	if err != nil || drawn == 0 {
		return nil, err
	}
	if len(g.byName) > mostChromosomes {
		return nil, errCrowded
	}
	for _, line := range lines {
		scale.Include(line.p.NegLog10())
	}
	scale.HasLabels = len(leads) > 0
	c := &page.Chart{
		Kind: "manhattan", Title: "Manhattan plot", Size: page.WholeWidth, X: g.layOut(), Y: scale.Axis("−log₁₀ p"),
		Reading: "Each point is a test at its place in the genome",
	}
	if len(lines) > 0 {
		c.Reading += ", and those on or above a line pass the threshold that it marks"
	}
	if exactTo < 1 {
		c.Reading += fmt.Sprintf("; p-values above %s are thinned", page.TrimExponent(fmt.Sprintf("%.2g", exactTo)))
	}
	c.Reading += "."
	points := &raster{diameter: page.DotSize(drawn), strokes: pageStrokes / plots, grain: 1}
	_, err = r.eachPoint(family, func(l *point) {
		on := g.find(l)
		points.mark((on.start+l.position-on.first-c.X.Min)/(c.X.Max-c.X.Min), scale.Place(l.strength)/c.Y.Max, on.odd)
	})
	scale.MarkKnee(c)
	c.Layers = append(c.Layers, points)
	for _, line := range lines {
		across := c.Horizontal(scale.Place(line.p.NegLog10()))
		c.Add("", page.Solid(color.White, across)) // or the line is lost among dense points
		c.Add(line.label, page.Dashed(line.hue, across))
	}
	labelLeads(c, &g, &scale, leads)
	return c, err
}

// addLack says why a family of variants has no Manhattan plot.
func (a drawing) addLack(p *page.Page, family uint32, isCrowded bool) {
	why := "no row has a place; name the columns with --chr-col and --pos-col, or IDs such as 1:1000:A:G with --id-col"
	switch {
	case a.rows.testsOf(family) == 0:
		why = "shards hold no places; draw it with summary or loci, which read the tables"
	case a.tests.Inputs[0].P[0].Scale.IsStatistic():
		why = "the p-values were not known while the places were read; draw it from the output, with summary"
	case isCrowded:
		why = "the table has more than " + message.Count(mostChromosomes) + " chromosomes"
	}
	p.Add(`<p class="quiet">There is no Manhattan plot, because %s.</p>`, why)
	a.report.Lack = "a Manhattan plot is left out, because " + why
}

const rasterColumns, rasterRows = 1080, 300 // about a cell for each pixel

// A raster is a scatter plot of any number of points, in two colours. It keeps only which cells
// are hit, and draws cells that touch in a column as one stroke.
type raster struct {
	cells    [2][rasterColumns][(rasterRows + 63) / 64]uint64
	diameter vg.Length
	// strokes is the most that it may draw. Cells are merged until that is enough.
	strokes int
	// grain is what places are rounded to.
	grain vg.Length
}

// pageStrokes is the most that the rasters of a page draw together.
const pageStrokes = 36_000

func (r *raster) InFull() plot.Plotter {
	full := *r
	full.strokes, full.grain = 2*pageStrokes, 0.1
	return &full
}

// mark adds a point whose coordinates run from 0 to 1.
func (r *raster) mark(x, y float64, second bool) {
	shade, row := 0, int(math.Round(min(max(y, 0), 1)*(rasterRows-1)))
	if second {
		shade = 1
	}
	r.cells[shade][int(math.Round(min(max(x, 0), 1)*(rasterColumns-1)))][row/64] |= 1 << (row % 64)
}

// runs visits the runs of marked cells, with step columns taken as one and gaps of step + 1 cells closed.
func (r *raster) runs(step int, visit func(shade, column, from, to int)) {
	for shade := range r.cells {
		for column := 0; column < rasterColumns; column += step {
			merged := r.cells[shade][column]
			for _, next := range r.cells[shade][column:min(column+step, rasterColumns)] {
				for i := range merged {
					merged[i] |= next[i]
				}
			}
			from, to := -1, -1
			for row := range rasterRows {
				if merged[row/64]>>(row%64)&1 == 0 {
					continue
				}
				if from >= 0 && row-to > step+1 {
					visit(shade, column+step/2, from, to)
					from = -1
				}
				to = row
				if from < 0 {
					from = row
				}
			}
			if from >= 0 {
				visit(shade, column+step/2, from, to)
			}
		}
	}
}

func (r *raster) Plot(c draw.Canvas, _ *plot.Plot) {
	step := 0
	for count := r.strokes + 1; count > r.strokes; {
		step, count = step+1, 0
		r.runs(step, func(_, _, _, _ int) { count++ })
	}
	at := func(column, row int) vg.Point {
		return vg.Point{X: page.RoundTo(c.X(float64(column)/(rasterColumns-1)), r.grain),
			Y: page.RoundTo(c.Y(float64(row)/(rasterRows-1)), r.grain)}
	}
	styles := [2]page.Dots{{Hue: page.Blue, Diameter: r.diameter}, {Hue: page.Sky, Diameter: r.diameter}}
	var paths [2]vg.Path
	r.runs(step, func(shade, column, from, to int) {
		path := &paths[shade]
		path.Move(at(column, from))
		path.Line(at(column, to))
		if len(*path) >= page.LongestPath {
			styles[shade].Stroke(c, *path)
			*path = (*path)[:0]
		}
	})
	for shade, path := range paths {
		styles[shade].Stroke(c, path)
	}
}
