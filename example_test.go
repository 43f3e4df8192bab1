package qscan_test

import (
	"context"
	"errors"
	"fmt"
	"log"
	"math"
	"strings"

	"github.com/qscan/qscan"
)

func ExampleAdjust() {
	p := []float64{0.01, 0.04, math.NaN(), 0.03, 0.5}
	adjusted, err := qscan.Adjust(p, qscan.Options{Statistics: qscan.Statistics{Methods: []string{"bh", "holm"}}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("bh   %.3f\nholm %.3f\n", adjusted.Values[0], adjusted.Values[1])
	// Output:
	// bh   [0.040 0.053 NaN 0.053 0.500]
	// holm [0.040 0.090 NaN 0.090 0.500]
}

// A float64 cannot hold 1e-400, so give its logarithm. Results come back on the same scale.
func ExampleAdjust_logScale() {
	adjusted, err := qscan.Adjust([]float64{400, 7}, qscan.Options{
		Statistics: qscan.Statistics{Methods: []string{"bonferroni"}, Tests: 1e6},
		Scale:      qscan.NegLog10,
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.2f\n", adjusted.Values[0])
	// Output: [394.00 1.00]
}

func ExampleEstimatePi0() {
	p := make([]float64, 1000) // 200 signals, and 800 evenly spread nulls
	for i := range p {
		p[i] = max(1e-6, (float64(i)-199.5)/800)
	}
	pi0, _, err := qscan.EstimatePi0(p, qscan.Options{Statistics: qscan.Statistics{Estimator: "lambda"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(pi0)
	// Output: 0.8
}

func ExampleCombine() {
	combined, err := qscan.Combine([]float64{0.1, 0.04, 0.01}, qscan.CombineOptions{Methods: []string{"fisher", "bonferroni"}})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.6g\n", combined.Values)
	// Output: [0.00249604 0.03]
}

func ExampleEmpirical() {
	null := []float64{-2.1, -1.2, -0.6, -0.1, 0.2, 0.4, 0.7, 1.1, 1.5, 2.4}
	p, err := qscan.Empirical([]float64{5, -1.5, 0.5}, null, qscan.Both)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(p)
	// Output: [0.1 0.3 0.7]
}

const variants = `gene,id,p
A,rs1,1e-400
B,rs2,0.2
A,rs3,0.03
B,rs4,NA
`

// For files, give paths such as "gwas.tsv.gz" and "out.parquet" in place of "-".
func ExampleAdjustFiles() {
	summary, err := qscan.AdjustFiles(context.Background(), qscan.AdjustJob{
		Input:      qscan.Input{Paths: []string{"-"}, Stdin: strings.NewReader(variants)},
		Output:     qscan.Output{Path: "-", Digits: 3},
		Statistics: qscan.Statistics{Methods: []string{"bh"}},
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(summary.Discoveries[0], "of", summary.PValues, "are discoveries")
	// Output:
	// gene,id,p,p_bh
	// A,rs1,1e-400,3e-400
	// B,rs2,0.2,0.2
	// A,rs3,0.03,0.045
	// B,rs4,NA,NA
	// 2 of 3 are discoveries
}

func ExampleCombineFiles() {
	_, err := qscan.CombineFiles(context.Background(), qscan.CombineJob{
		Input:   qscan.Input{Paths: []string{"-"}, Stdin: strings.NewReader(variants), By: []string{"gene"}},
		Output:  qscan.Output{Path: "-", Digits: 3},
		Methods: []string{"simes"},
	})
	if err != nil {
		log.Fatal(err)
	}
	// Output:
	// gene	tests	p_simes
	// A	2	2e-400
	// B	1	0.2
}

func Example_usageErrors() {
	_, badOption := qscan.Adjust([]float64{0.5}, qscan.Options{Statistics: qscan.Statistics{Alpha: 5}})
	_, badData := qscan.Adjust([]float64{5}, qscan.Options{})
	fmt.Println(errors.Is(badOption, qscan.ErrUsage), errors.Is(badData, qscan.ErrUsage))
	// Output: true false
}
