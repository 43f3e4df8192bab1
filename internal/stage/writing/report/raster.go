package report

import (
	"math"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/qscan/qscan/internal/page"
)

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
