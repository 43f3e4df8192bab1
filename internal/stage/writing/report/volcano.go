package report

import (
	"fmt"
	"image/color"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/qscan/qscan/internal/finding"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/page"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/sys/message"
)

const (
	// A volcano plot draws one of the tests in each cell of a grid, at its own place. A cell is half as wide as a dot.
	volcanoColumns, volcanoRows = 216, 144
	// So few fold changes, among many, do not stretch its axis far beyond the rest.
	volcanoOutliers = 10
	// pageDots is the most that the volcano plots of a page draw together.
	pageDots = 30_000
)

type volcano struct {
	// widest holds the largest sizes of finite fold changes, in rising order.
	widest      [volcanoOutliers]float64
	hasInfinite bool
	tests       int
	scale       page.StrengthScale
	// top is the end of the scale's axis.
	top   float64
	cells [volcanoColumns][volcanoRows]dot
	// genes may be named, and named holds the dot of each that is a discovery.
	genes []gene
	named [genesNamed]dot
}

// A dot is a test's place, from 0 to math.MaxUint16 each way. The zero dot stands for none.
type dot struct {
	x, y      uint16
	direction direction
	isSet     bool
}

// rank decides which of a cell's dots is drawn: a discovery before another test, and otherwise as if at random,
// so that no part of a cell is favoured and the order of the tests does not matter.
func (d dot) rank() uint64 {
	if !d.isSet {
		return 0
	}
	const oddMultiplier = 0x9E3779B1
	mixed := (uint32(d.x)<<16 | uint32(d.y)) * oddMultiplier
	return uint64(d.direction+1)<<32 | uint64((mixed^mixed>>15)*oddMultiplier)
}

func (d *dot) offer(other dot) {
	if other.rank() > d.rank() {
		*d = other
	}
}

func (v *volcano) measure(p pvalue.Key, change float64) {
	v.scale.Include(p.NegLog10())
	v.tests++
	size, widest := math.Abs(change), v.widest[:]
	if size >= 1e100 { // which stands for infinity
		v.hasInfinite = true
	} else if size > widest[0] {
		widest[0] = size
		slices.Sort(widest)
	}
}

func (v *volcano) reach() float64 {
	reach := v.widest[volcanoOutliers-1]
	if v.tests >= 100*volcanoOutliers {
		reach = min(reach, 2*v.widest[0])
	}
	return max(reach, 0.1)
}

func (v *volcano) mark(t change) {
	place := func(share float64) uint16 { return uint16(math.Round(min(max(share, 0), 1) * math.MaxUint16)) }
	d := dot{place(0.5 + t.size/v.reach()/2), place(v.scale.Place(t.p.NegLog10()) / v.top), t.direction, true}
	v.cells[int(d.x)*volcanoColumns>>16][int(d.y)*volcanoRows>>16].offer(d)
	if t.direction == unchanged {
		return
	}
	for i := range v.genes {
		if v.genes[i].test == t.test {
			v.named[i] = d
		}
	}
}

func (v *volcano) at(d dot) plotter.XY {
	return plotter.XY{X: v.reach() * (2*float64(d.x)/math.MaxUint16 - 1), Y: v.top * (float64(d.y) / math.MaxUint16)}
}

// eachDot visits the dots that are drawn, with step cells each way taken as one. A named one always is.
func (v *volcano) eachDot(step int, visit func(dot)) {
	for column := 0; column < volcanoColumns; column += step {
		for row := 0; row < volcanoRows; row += step {
			var drawn dot
			for c := column; c < min(column+step, volcanoColumns); c++ {
				for _, d := range v.cells[c][row:min(row+step, volcanoRows)] {
					drawn.offer(d)
				}
			}
			if drawn.isSet && !slices.Contains(v.named[:], drawn) {
				visit(drawn)
			}
		}
	}
	for _, d := range v.named {
		if d.isSet {
			visit(d)
		}
	}
}

// A cloud is the layer of a volcano's dots. Cells are merged until there are no more than it may draw.
type cloud struct {
	*volcano
	most int
}

var directionHues = [directions]color.Color{unchanged: page.Silver, down: page.Blue, up: page.Orange}

func (c cloud) InFull() plot.Plotter { return cloud{c.volcano, math.MaxInt} }

func (c cloud) Plot(area draw.Canvas, p *plot.Plot) {
	step := 1
	for ; ; step++ {
		count := 0
		if c.eachDot(step, func(dot) { count++ }); count <= c.most {
			break
		}
	}
	var points [directions]plotter.XYs
	c.eachDot(step, func(d dot) { points[d.direction] = append(points[d.direction], c.at(d)) })
	for d, hue := range directionHues {
		page.NewDots(hue, page.DotSize(int64(c.tests))+vg.Length(step-1)/2, points[d]).Plot(area, p)
	}
}

// changeLabel names the base only if every table's column does.
func (a drawing) changeLabel() string {
	for _, in := range a.tests.Inputs {
		if name := in.Labels[model.FoldChange]; name != "" && !strings.Contains(name, "2") {
			return "Log fold change"
		}
	}
	return "log₂ fold change"
}

func (a drawing) addVolcano(p *page.Page, family uint32) {
	c := a.contrasts[family]
	if c == nil || c.counts == [directions]int64{} {
		return
	}
	v, plan := c.volcano, a.fit.Plan
	chart := &page.Chart{
		Kind: "volcano", Title: "Volcano plot", Size: page.HalfWidth,
		Reading: fmt.Sprintf("The discoveries of %s at %g are coloured by the sign of their change.",
			plan.Methods[0].Name, plan.Alpha),
		X: page.Linear(a.changeLabel(), -1.03*v.reach(), 1.03*v.reach()), Y: v.scale.Axis("−log₁₀ p"),
	}
	if v.hasInfinite || v.widest[volcanoOutliers-1] > v.reach() {
		chart.Reading += " A few changes beyond the axis are drawn at its end."
	}
	v.scale.MarkKnee(chart)
	chart.Layers = append(chart.Layers, cloud{v, pageDots / min(len(a.fit.Order), finding.DetailedFamilies)})
	for d, label := range [directions]string{unchanged: "Others", down: "Down", up: "Up"} {
		chart.Add(label+" ("+message.Count(c.counts[d])+")", page.NewDots(directionHues[d], 6, nil))
	}
	var points plotter.XYs
	var names []string
	for i, g := range v.genes {
		if v.named[i].isSet && g.name != "" {
			points, names = append(points, v.at(v.named[i])), append(names, g.name)
		}
	}
	chart.Label(points, names)
	p.Figures(chart)
}
