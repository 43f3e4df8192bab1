package tabix

import (
	"path/filepath"
	"slices"
	"strings"

	"github.com/qscan/qscan/internal/sys/pattern"
)

// A Layout says where a table's rows have their place. Columns count from 0.
type Layout struct {
	Chromosome, Position int
	// End is the same as Position if the rows are points.
	End int
	// countsFromZero says that Position counts from 0, as in BED. End is then the first base after the row.
	countsFromZero bool
	isVCF          bool
	// Width is the number of fields in a row.
	Width int
}

// VCF is the Layout of every VCF.
var VCF = Layout{Chromosome: 0, Position: 1, End: 1, isVCF: true}

var (
	startWord = pattern.Lazy(`start|begin|beg|from`)
	endWords  = []string{"end", "stop", "to"}
	bedSuffix = pattern.Lazy(`^\.(bed|bedgraph|bdg|narrowpeak|broadpeak|gappedpeak)$`)
)

// TableLayout finds the end that goes with a table's position. The table is BED if its position is
// UCSC's chromStart, or if one of its paths has such a suffix before those of compression.
func TableLayout(names []string, chromosome, position int, paths ...string) Layout {
	l := Layout{Chromosome: chromosome, Position: position, End: endOf(names, position), Width: len(names)}
	isBED := slices.ContainsFunc(paths, isNamedBED)
	if isBED && l.End == position && chromosome == 0 && position == 1 && names[min(2, len(names)-1)] == "3" {
		l.End = 2 // it has no header
	}
	if l.End == chromosome {
		l.End = position
	}
	l.countsFromZero = l.End != position && (isBED || strings.EqualFold(names[position], "chromStart"))
	return l
}

func isNamedBED(path string) bool {
	path = strings.ToLower(path)
	for _, compression := range []string{".zip", ".gz", ".bgz", ".zst", ".zstd", ".xz", ".bz2"} {
		path = strings.TrimSuffix(path, compression)
	}
	return bedSuffix().MatchString(filepath.Ext(path))
}

// endOf pairs start with end and var_from with var_to, and a mere position with an END just after it.
// Of columns with one name it takes the nearest. It returns position if there is none.
func endOf(names []string, position int) int {
	name := strings.ToLower(names[position])
	start := startWord().FindStringIndex(name)
	if start == nil {
		if position+1 < len(names) && strings.EqualFold(names[position+1], "end") {
			return position + 1
		}
		return position
	}
	isEnd := func(other string) bool {
		return slices.ContainsFunc(endWords, func(word string) bool {
			return strings.EqualFold(other, name[:start[0]]+word+name[start[1]:])
		})
	}
	for distance := 1; distance < len(names); distance++ {
		for _, column := range []int{position + distance, position - distance} {
			if column >= 0 && column < len(names) && isEnd(names[column]) {
				return column
			}
		}
	}
	return position
}
