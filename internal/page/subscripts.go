package page

import (
	"strings"

	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/vg"

	"github.com/qscan/qscan/internal/sys/pattern"
)

// subscript finds the next one: digits, or the letters of λGC.
var subscript = pattern.Lazy(`[₀-₉]+|λGC`)

func fullSize(c rune) rune {
	if '₀' <= c && c <= '₉' {
		return c - '₀' + '0'
	}
	return c
}

// A subscriptCanvas sets subscripts in small ordinary type. The font spaces its own as widely
// as full digits, and many fonts that may stand in for it have none.
type subscriptCanvas struct{ vg.Canvas }

func (c subscriptCanvas) FillString(face font.Face, at vg.Point, text string) {
	small := face
	small.Font.Size *= 0.75
	put := func(face font.Face, drop vg.Length, run string) {
		if words := strings.TrimSpace(run); words != "" { // SVG drops the spaces around a text
			indent := face.Width(run[:strings.Index(run, words)])
			c.Canvas.FillString(face, at.Add(vg.Point{X: indent, Y: -drop}), words)
		}
		at.X += face.Width(run)
	}
	for span := subscript().FindStringIndex(text); span != nil; span = subscript().FindStringIndex(text) {
		lowered := strings.TrimPrefix(text[span[0]:span[1]], "λ")
		put(face, 0, text[:span[1]-len(lowered)])
		put(small, face.Font.Size/5, strings.Map(fullSize, lowered))
		text = text[span[1]:]
	}
	put(face, 0, text)
}
