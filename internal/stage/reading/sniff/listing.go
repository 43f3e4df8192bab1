package sniff

import "github.com/qscan/qscan/internal/model"

// SniffListing is Sniff for a table that need not have p-values, and may be any pass of a QTL tool.
func (r *Hints) SniffListing(file string, text []byte) (*Guess, error) {
	for _, pass := range []model.QTLPass{model.Thresholds, model.Permutations, model.Nominal} {
		if g := r.sniffQTL(text, pass); g != nil {
			return g, nil
		}
	}
	g, err := r.Sniff(file, text)
	if err != nil || g.header < 0 {
		return g, err
	}
	// Rows of names need hold no value, so the first number or NA may lie far below the header.
	top, found, foundByName := g.lines[g.top()], g.lines[g.header], g.quality > 0
	if !foundByName && g.top() < g.header && top.count == found.count && top.filled >= found.filled {
		g = g.headerAt(g.top())
	}
	const narrow = 4 // a wider table may well have a number among its names
	if g.Width > narrow || !isNumber([]byte(g.Names[len(g.Names)-1])) {
		return g, nil
	}
	bare := *r
	bare.NoHeader = true
	return bare.Sniff(file, text)
}
