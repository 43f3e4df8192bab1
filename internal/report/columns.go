package report

import (
	"slices"
	"strings"
	"unicode"
)

// Usual column names, best first, in lower case and without punctuation.
var (
	chromosomeNames = []string{"chromosome", "chrom", "chr", "hmchrom", "chrname", "chrid", "varchr", "seqnames", "contig"}
	positionNames   = []string{"basepairlocation", "position", "pos", "bp", "ps", "genpos", "hmpos", "chrpos", "varfrom", "start"}
	variantNames    = []string{"rsid", "rsids", "snp", "snpid", "rs", "markername", "markerid", "marker", "variantid", "variant", "varid", "hmrsid", "id"}
	featureNames    = []string{
		"symbol", "genesymbol", "genename", "gene", "geneid", "phenotypeid", "moleculartraitid", "targetid", "testid",
		"nearestgenes", "feature", "probe", "probeid", "region", "name", "names",
	}
)

func findColumn(names, wanted []string) int {
	best, bestRank := -1, len(wanted)
	for i, name := range names {
		bare := strings.Map(func(c rune) rune {
			if unicode.IsLetter(c) || unicode.IsDigit(c) {
				return unicode.ToLower(c)
			}
			return -1
		}, name)
		if rank := slices.Index(wanted, bare); rank >= 0 && rank < bestRank {
			best, bestRank = i, rank
		}
	}
	return best
}

// LabelColumns picks the columns that say which test a row is: chromosome and position, if the
// table has both, and then identifiers. Failing all those, it picks the first column.
func LabelColumns(names []string) (picked []int) {
	if chromosome, position := findColumn(names, chromosomeNames), findColumn(names, positionNames); chromosome >= 0 && position >= 0 {
		picked = []int{chromosome, position}
	}
	if len(names) > 1 && names[0] == "" { // R's row names
		picked = append(picked, 0)
	}
	for _, wanted := range [][]string{variantNames, featureNames} {
		if column := findColumn(names, wanted); column >= 0 {
			picked = append(picked, column)
		}
	}
	if picked == nil && len(names) > 1 {
		return []int{0}
	}
	return picked
}

// located reports whether the names of the picked columns start with a chromosome and a position.
func located(picked []string) bool {
	return findColumn(picked, chromosomeNames) == 0 && findColumn(picked, positionNames) == 1
}
