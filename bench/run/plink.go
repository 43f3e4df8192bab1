package main

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strconv"
)

// againstPLINK makes the six adjustments that plink2 --adjust-file makes, with its six digits. PLINK
// writes them sorted by p, and with only the variant's name and place.
func againstPLINK(b *bench, r *report) error {
	// Debian's plink2 finds the columns only by its own names, and only beside a TEST column.
	const rename = `sed '1{s/chromosome/#CHROM/; s/base_pair_location/POS/; s/p_value/P/; s/rsid/ID/; ` +
		`s/$/\tTEST/}; 2,$s/$/\tADD/'`
	input := b.compressed(b.gwas(), ".glm", rename)
	prefix := filepath.Join(b.outDir, "plink2")
	qscan := b.adjust("qscan", input, "qscan.tsv", "-m", "bonferroni,holm,sidak,holm-sidak,bh,by", "--digits", "6")
	plink := &job{label: "plink2 --adjust-file", output: prefix + ".adjusted", reps: b.reps}
	plink.argv = []string{
		"plink2", "--adjust-file", input, "cols=chrom,pos,unadj,bonf,holm,sidakss,sidaksd,fdrbh,fdrby",
		"test=ADD", "--threads", strconv.Itoa(threads), "--out", prefix,
	}
	if err := b.measure(r, qscan, plink); err != nil {
		return err
	}
	worst, err := compareSorted(qscan.output, plink.output, b.rows)
	if err != nil {
		return fmt.Errorf("qscan against plink2: %w", err)
	}
	r.atMost("Largest relative error of BH and BY against plink2", worst, sixDigits)
	r.ratioAtLeast("Times as fast as plink2", timeRatio(plink, qscan), 3)
	return nil
}

// sixDigits is how far two numbers can differ by their rounding to six digits.
const sixDigits = 2e-5

// compareSorted is compareResults for rows in any order, whose last two columns both rise with p.
func compareSorted(pathA, pathB string, rows int64) (worst float64, err error) {
	var results [2][][2]float64
	for i, path := range []string{pathA, pathB} {
		if results[i], err = readResults(path); err != nil {
			return 0, err
		}
		if int64(len(results[i])) != rows {
			return 0, fmt.Errorf("%s has %d rows, want %d", path, len(results[i]), rows)
		}
		slices.SortFunc(results[i], func(a, b [2]float64) int { return slices.Compare(a[:], b[:]) })
	}
	for rank, row := range results[0] {
		for i, value := range row {
			other := results[1][rank][i]
			relative := math.Abs(value/other - 1)
			if !(relative <= sixDigits) {
				return 0, fmt.Errorf("rank %d: %g against %g", rank+1, value, other)
			}
			worst = max(worst, relative)
		}
	}
	return worst, nil
}
