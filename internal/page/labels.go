package page

import (
	"slices"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/plotter"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
)

// Labels names points. Each text goes right or left of its point, or is left out if a point or an
// earlier text is in the way.
type Labels struct {
	Points plotter.XYs
	Texts  []string
}

func (l Labels) Plot(c draw.Canvas, p *plot.Plot) {
	const gap, radius, halfHeight = 6, 4, 6
	toX, toY := p.Transforms(&c)
	style := draw.TextStyle{Color: Ink, Font: sans(11), YAlign: draw.YCenter, Handler: plot.DefaultTextHandler}
	var taken []vg.Rectangle
	for _, point := range l.Points {
		taken = append(taken, around(vg.Point{X: toX(point.X), Y: toY(point.Y)}, radius, radius))
	}
	for i, text := range l.Texts {
		x := toX(l.Points[i].X)
		y := toY(l.Points[i].Y)
		width := style.Width(text)
		for _, left := range []vg.Length{x + gap, x - gap - width} {
			centre := vg.Point{X: left + width/2, Y: y}
			box := around(centre, width/2, halfHeight)
			overlaps := func(r vg.Rectangle) bool {
				return r.Min.X < box.Max.X && box.Min.X < r.Max.X && r.Min.Y < box.Max.Y && box.Min.Y < r.Max.Y
			}
			if left >= c.Min.X && box.Max.X <= c.Max.X && !slices.ContainsFunc(taken, overlaps) {
				c.FillText(style, vg.Point{X: left, Y: y}, text)
				taken = append(taken, around(centre, width/2+gap, halfHeight))
				break
			}
		}
	}
}

func around(centre vg.Point, halfWidth, halfHeight vg.Length) vg.Rectangle {
	half := vg.Point{X: halfWidth, Y: halfHeight}
	return vg.Rectangle{Min: centre.Sub(half), Max: centre.Add(half)}
}
