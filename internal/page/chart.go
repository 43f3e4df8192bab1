package page

import (
	"fmt"
	"html"
	"image/color"
	"math"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

func rgb(hex uint32) color.Color {
	return color.RGBA{uint8(hex >> 16), uint8(hex >> 8), uint8(hex), 255}
}

// The hues are Okabe and Ito's, which colour-blind readers can tell apart.
var (
	Blue, Sky, Orange, Green = rgb(0x0072B2), rgb(0x56B4E9), rgb(0xD55E00), rgb(0x009E73)
	Pink, Amber              = rgb(0xCC79A7), rgb(0xE69F00)
	Ink, Grey, Silver, Mist  = rgb(0x1C2430), rgb(0x7A8594), rgb(0xB4BCC7), rgb(0xDFE4EA)
)

// Sizes that fill the page's width with one, two or three charts. A point is a CSS pixel.
var (
	WholeWidth = vg.Point{X: 1160, Y: 360}
	HalfWidth  = vg.Point{X: 570, Y: 330}
	ThirdWidth = vg.Point{X: 373, Y: 290}
)

// A Chart is a plot with its caption.
type Chart struct {
	Kind, Title string
	// Reading is one sentence on how to read it.
	Reading string
	Size    vg.Point
	X, Y    Axis
	Layers  []plot.Plotter
	// NeedsTitle says that only the title tells it from others of its kind, so its figure shows that too.
	NeedsTitle bool
	// subject is that of its part of the page.
	subject string
	entries []legendEntry
}

type legendEntry struct {
	label string
	mark  plot.Thumbnailer
}

// A Layer is something that a chart draws.
type Layer interface {
	plot.Plotter
	plot.Thumbnailer
}

// Add draws l over the earlier layers, and lists it in the legend unless the label is empty.
func (c *Chart) Add(label string, l Layer) {
	c.Layers = append(c.Layers, l)
	if label != "" {
		c.entries = append(c.entries, legendEntry{Legible(label), l})
	}
}

// Solid returns a line through the points.
func Solid(hue color.Color, points plotter.XYs) *plotter.Line {
	return &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: hue, Width: 2}}
}

// Dashed returns a thin line, for a level or a fit.
func Dashed(hue color.Color, points plotter.XYs) *plotter.Line {
	return &plotter.Line{XYs: points, LineStyle: draw.LineStyle{Color: hue, Width: 1.3, Dashes: []vg.Length{5, 5}}}
}

// Horizontal returns the ends of a line across the chart, whose X must be set.
func (c *Chart) Horizontal(y float64) plotter.XYs {
	return plotter.XYs{{X: c.X.Min, Y: y}, {X: c.X.Max, Y: y}}
}

// Vertical returns the ends of a line up the chart, whose Y must be set.
func (c *Chart) Vertical(x float64) plotter.XYs {
	return plotter.XYs{{X: x, Y: c.Y.Min}, {X: x, Y: c.Y.Max}}
}

// Bars returns a histogram over the range from 0 to 1.
func Bars(counts []int64) *plotter.Histogram {
	h := &plotter.Histogram{FillColor: Sky, LineStyle: draw.LineStyle{Color: color.White, Width: 0.8}}
	for i, n := range counts {
		if bins := float64(len(counts)); n > 0 {
			h.Bins = append(h.Bins,
				plotter.HistogramBin{Min: float64(i) / bins, Max: float64(i+1) / bins, Weight: float64(n)})
		}
	}
	return h
}

// NewDots returns a scatter plot.
func NewDots(hue color.Color, diameter vg.Length, points plotter.XYs) Dots {
	return Dots{hue, diameter, points}
}

// Dots is a scatter plot in a tenth of the bytes of plotter.Scatter: one path, whose round-capped
// strokes have no length.
type Dots struct {
	Hue      color.Color
	Diameter vg.Length
	points   plotter.XYs
}

// LongestPath is the most steps to stroke at once, since a path takes far more memory than its text.
const LongestPath = 2000

func (d Dots) Plot(c draw.Canvas, p *plot.Plot) {
	toX, toY := p.Transforms(&c)
	var path vg.Path
	var last vg.Point
	for _, point := range d.points {
		at := vg.Point{X: RoundTo(toX(point.X), 0.1), Y: RoundTo(toY(point.Y), 0.1)}
		if at != last && point.X >= p.X.Min && point.X <= p.X.Max && point.Y >= p.Y.Min && point.Y <= p.Y.Max {
			path.Move(at)
			path.Line(at)
			last = at
		}
		if len(path) >= LongestPath {
			d.Stroke(c, path)
			path = path[:0]
		}
	}
	d.Stroke(c, path)
}

func (d Dots) Thumbnail(c *draw.Canvas) {
	d.Stroke(*c, vg.Path{{Type: vg.MoveComp, Pos: c.Center()}, {Type: vg.LineComp, Pos: c.Center()}})
}

// Stroke draws a path as wide as the dots.
func (d Dots) Stroke(c draw.Canvas, path vg.Path) {
	if len(path) > 0 {
		c.SetLineStyle(draw.LineStyle{Color: d.Hue, Width: d.Diameter})
		c.Stroke(path)
	}
}

// DotSize suits a plot of n tests.
func DotSize(n int64) vg.Length {
	if n <= 100 {
		return 6.5
	}
	return 4
}

// RoundTo rounds to a multiple of step, which shortens the numbers in an SVG.
func RoundTo(x, step vg.Length) vg.Length { return vg.Length(math.Round(float64(x/step))) * step }

func sans(size vg.Length) font.Font {
	return font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}
}

// textStyle is for a text that starts at a point, and is level with it.
func textStyle(size vg.Length) draw.TextStyle {
	return draw.TextStyle{Color: color.Black, Font: sans(size), YAlign: -0.4, Handler: plot.DefaultTextHandler}
}

// paint draws the axes and the layers.
func (c *Chart) paint(area draw.Canvas) {
	area = draw.Crop(area, 2, -8, 2, -10)
	p := plot.New()
	p.BackgroundColor = nil
	p.Add(c.Layers...)
	c.X.applyTo(&p.X)
	c.Y.applyTo(&p.Y)
	p.X.Tick.Label.YAlign, p.X.Label.Padding = -1.25, 8 // clear of the ticks
	data := p.DataCanvas(area)
	p.X.Tick.Marker = c.X.ticksWithRoom(data.Size().X)
	p.Draw(area)
}

// SVG draws the chart for a page, without its legend.
func (c *Chart) SVG() (string, error) { return drawSVG(c.Size, c.svgAttributes(), c.paint) }

// svgAttributes ask for a font that every system has.
func (c *Chart) svgAttributes() string {
	return fmt.Sprintf(`role="img" aria-label="%s" font-family="Arial, Liberation Sans, Helvetica, sans-serif"`,
		html.EscapeString(Legible(c.Title)))
}

// markup returns the chart and then its legend. That is HTML, so the browser lays it out in its own font.
func (c *Chart) markup() (string, error) {
	svg, err := c.SVG()
	if err != nil || len(c.entries) == 0 {
		return svg, err
	}
	var items strings.Builder
	for _, entry := range c.entries {
		thumbnail := func(area draw.Canvas) { entry.mark.Thumbnail(&area) }
		mark, err := drawSVG(vg.Point{X: 18, Y: 10}, `aria-hidden="true"`, thumbnail)
		if err != nil {
			return "", err
		}
		fmt.Fprintf(&items, "<li>%s%s</li>", mark, html.EscapeString(entry.label))
	}
	return svg + `<ul class="legend">` + items.String() + "</ul>", nil
}
