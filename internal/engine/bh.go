package engine

import (
	"math"

	"github.com/qscan/qscan/internal/curve"
	"github.com/qscan/qscan/internal/pvalue"
)

var bh = &Method{
	Name: "bh", Column: "p_bh", aliases: []string{"fdr", "fdr-bh", "fdr-i", "benjamini-hochberg"},
	About: "FDR, for independent or positively dependent tests (Benjamini-Hochberg)",
	scan:  bhScan,
}

var storey = &Method{
	Name: "storey", Column: "q_storey", aliases: []string{"q", "qvalue"},
	About: "FDR, gaining power from an estimate of pi0 (Storey's q-value)",
	scan:  bhScan, usesPi0: true, constant: familyPi0, finish: cappedProduct,
}

var by = &Method{
	Name: "by", Column: "p_by", aliases: []string{"fdr-by", "fdr-n", "benjamini-yekutieli"},
	About: "FDR, under any dependence (Benjamini-Yekutieli)",
	scan:  bhScan, constant: func(f *Family) float64 { return harmonic(f.Tests) }, finish: cappedProduct,
}

// bhScan is the running minimum of m / i * p, with the operations in R's order, so that a value
// at a cutoff falls on the same side. It is stepUp written out, being the default.
var bhScan = &scan{curve.Descending, func(f *Family, out *stepWriter) {
	m, least := float64(f.Tests), pvalue.Missing
	f.eachDescending(func(keys []pvalue.Key, before int64) {
		for i := len(keys) - 1; i >= 0; i-- {
			factor := m / float64(before+int64(i)+1)
			value := pvalue.FromFloat(keys[i].Float() * factor)
			if keys[i].IsTiny() {
				value = keys[i].Mul(factor)
			}
			if value < least {
				least = min(value, pvalue.One)
				out.add(keys[i], least)
			}
		}
	})
}}

func familyPi0(f *Family) float64 { return f.Pi0 }

// harmonic returns 1 + 1/2 + ... + 1/n.
func harmonic(n int64) float64 {
	if n < 64 {
		sum := 0.0
		for k := n; k > 0; k-- {
			sum += 1 / float64(k)
		}
		return sum
	}
	const eulerGamma = 0.57721566490153286
	x := 1 / float64(n)
	return math.Log(float64(n)) + eulerGamma + x/2 - x*x*(1.0/12-x*x*(1.0/120-x*x/252))
}
