package page

import (
	"cmp"
	"fmt"
	"image/color"
	"io"
	"regexp"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"github.com/qscan/qscan/internal/sys/usage"
)

// A Format is a kind of file for figures, and its suffix.
type Format string

var encoders = map[Format]func(io.Writer, figure) error{"pdf": writePDF, "svg": writeSVG, "png": writePNG}

// FormatFor checks the values of --figures and --figure-format.
func FormatFor(dir, name string) (Format, error) {
	format := Format(strings.ToLower(cmp.Or(name, "pdf")))
	switch {
	case encoders[format] == nil:
		return "", usage.Errorf("--figure-format must be pdf, svg or png, not %q", name)
	case dir == "" && name != "":
		return "", usage.Errorf("--figure-format needs --figures, which names the folder")
	case dir == "-":
		return "", usage.Errorf("--figures writes several files, so it needs a folder, not standard output")
	}
	return format, nil
}

// A File is one chart as a figure for a paper.
type File struct {
	Name   string
	chart  *Chart
	format Format
}

// Write draws the figure. The same chart always gives the same bytes.
func (f File) Write(w io.Writer) error { return encoders[f.format](w, newFigure(f.chart)) }

// Files returns the page's charts. Each is named KIND.FORMAT or KIND.SUBJECT.FORMAT, with a number
// before the format where names would be equal on a file system that ignores case.
func (p *Page) Files(format Format) []File {
	stems, uses := make([]string, len(p.charts)), map[string]int{}
	for i, c := range p.charts {
		stems[i] = c.Kind
		if c.subject != "" {
			stems[i] += "." + safeName(c.subject)
		}
		uses[strings.ToLower(stems[i])]++
	}
	files, numbers := make([]File, len(stems)), map[string]int{}
	for i, stem := range stems {
		if folded := strings.ToLower(stem); uses[folded] > 1 {
			numbers[folded]++
			stem += fmt.Sprint(".", numbers[folded])
		}
		files[i] = File{Name: stem + "." + string(format), chart: p.charts[i], format: format}
	}
	return files
}

// safeName has no dot, so it cannot pass for a number that Files adds. It keeps the end of a long
// text, which is where paths differ.
func safeName(text string) string {
	const longest = 60
	name := regexp.MustCompile(`[^A-Za-z0-9-]+`).ReplaceAllString(text, "_")
	return cmp.Or(strings.Trim(name[max(0, len(name)-longest):], "_"), "_")
}

// A figure is drawn in the units of the page, of which an inch has so many. That makes its type 6.6 to 7.8 points.
const (
	unitsPerInch  = 120
	pointsPerUnit = 72.0 / unitsPerInch
)

// Journals have one column of 3.5 inches, or two of 7.2 together.
var (
	oneColumn  = vg.Point{X: 3.5 * unitsPerInch, Y: 2.8 * unitsPerInch}
	twoColumns = vg.Point{X: 7.2 * unitsPerInch, Y: 2.7 * unitsPerInch}
)

const margin, lineHeight, keyWidth, keyGap, entryGap = 8, 18, 18, 5, 14

// A figure is a chart under its heading and its legend.
type figure struct {
	*Chart
	size    vg.Point
	heading string
	legend  [][]legendEntry // by line
}

func newFigure(c *Chart) figure {
	f := figure{Chart: c, size: oneColumn}
	if c.Size == WholeWidth {
		f.size = twoColumns
	}
	room := f.size.X - 2*margin
	f.heading = c.subject
	if c.NeedsTitle && c.subject != "" {
		f.heading += ": "
	}
	if c.NeedsTitle {
		f.heading += c.Title
	}
	if f.heading = fitted(Legible(f.heading), room); f.heading != "" {
		f.size.Y += lineHeight
	}
	var line []legendEntry
	for i, entry := range c.entries {
		line = append(line, entry)
		if i+1 == len(c.entries) || widthOf(line)+entryGap+widthOf(c.entries[i+1:i+2]) > room {
			f.legend, line = append(f.legend, line), nil
			f.size.Y += lineHeight
		}
	}
	return f
}

// fitted cuts the start off a heading that is too wide.
func fitted(text string, room vg.Length) string {
	runes := []rune(text)
	for kept := min(len(runes), 200); textStyle(13).Width(text) > room; kept-- {
		text = "…" + string(runes[len(runes)-kept:])
	}
	return text
}

func widthOf(line []legendEntry) (width vg.Length) {
	for _, entry := range line {
		width += keyWidth + keyGap + textStyle(12).Width(entry.label) + entryGap
	}
	return width - entryGap
}

// A coarsened layer leaves out detail to keep a page small, which a figure has no need to.
type coarsened interface{ InFull() plot.Plotter }

func inFull(layers []plot.Plotter) (full []plot.Plotter) {
	for _, layer := range layers {
		if coarse, ok := layer.(coarsened); ok {
			layer = coarse.InFull()
		}
		full = append(full, layer)
	}
	return full
}

func (f figure) paint(canvas vg.Canvas) {
	area := draw.Canvas{Canvas: subscriptCanvas{canvas}, Rectangle: vg.Rectangle{Max: f.size}}
	area.SetColor(color.White)
	area.Fill(area.Path())
	area = draw.Crop(area, 3, 0, 2, -2)
	// startLine takes a line off the top, and returns where something so wide starts: over the plot, if it fits.
	startLine := func(width vg.Length) vg.Point {
		const axisWidth = 50
		area.Max.Y -= lineHeight
		return vg.Point{X: min((f.size.X+axisWidth-width)/2, f.size.X-margin-width), Y: area.Max.Y + lineHeight/2 - 2}
	}
	if f.heading != "" {
		area.FillText(textStyle(13), startLine(textStyle(13).Width(f.heading)), f.heading)
	}
	for _, line := range f.legend {
		at := startLine(widthOf(line))
		for _, entry := range line {
			key := around(at.Add(vg.Point{X: keyWidth / 2}), keyWidth/2, 5)
			if _, isDot := entry.mark.(Dots); isDot { // nearer to its own text than to the one before
				key.Min.X += keyWidth / 2
			}
			entry.mark.Thumbnail(&draw.Canvas{Canvas: canvas, Rectangle: key})
			area.FillText(textStyle(12), at.Add(vg.Point{X: keyWidth + keyGap}), entry.label)
			at.X += widthOf([]legendEntry{entry}) + entryGap
		}
	}
	chart := *f.Chart
	chart.Layers = inFull(f.Layers)
	chart.paint(area)
}

// withLength gives each dot of a path a length, since some programs drop a stroke that has none.
func withLength(path vg.Path) vg.Path {
	const half = 0.03
	path = append(vg.Path(nil), path...)
	for i := 1; i < len(path); i++ {
		if path[i-1].Type == vg.MoveComp && path[i].Type == vg.LineComp && path[i].Pos == path[i-1].Pos {
			path[i-1].Pos.X -= half
			path[i].Pos.X += half
		}
	}
	return path
}
