package engine

import (
	"math"

	"gonum.org/v1/gonum/stat"
	"gonum.org/v1/gonum/stat/distuv"

	"github.com/qscan/qscan/internal/curve"
	"github.com/qscan/qscan/internal/pvalue"
)

var lfdr = &Method{
	Name: "lfdr", Column: "lfdr", aliases: []string{"local-fdr"},
	About:   "local FDR: the chance that this one test is null",
	usesPi0: true, needsAll: true,
	scan: &scan{curve.Ascending, scanLocalFDR},
}

const (
	probitClamp = 1e-8
	// probitCell is the width of the cells that stand in for the data. The local FDR changes by
	// well under 1% across one.
	probitCell = 1.0 / 1024
)

func probit(p pvalue.Key) float64 {
	return distuv.UnitNormal.Quantile(min(max(p.Float(), probitClamp), 1-probitClamp))
}

// scanLocalFDR follows qvalue::lfdr: pi0 times the null density over the estimated one, both on
// the probit scale, and then a running maximum.
func scanLocalFDR(f *Family, out *stepWriter) {
	if f.Listed < 2 { // no density to estimate
		out.add(pvalue.Zero, pvalue.One)
		return
	}
	cells := f.cells(func(first pvalue.Key) pvalue.Key {
		if first.Float() >= 1-probitClamp {
			return pvalue.One
		}
		return pvalue.FromFloat(distuv.UnitNormal.CDF(probit(first) + probitCell))
	})
	if f.err != nil {
		return
	}
	z, counts := make([]float64, len(cells)), make([]float64, len(cells))
	for i, c := range cells {
		z[i], counts[i] = (probit(c.first)+probit(c.last))/2, float64(c.count)
	}
	density := newKernelDensity(z, counts, 1.5*f.silvermanBandwidth(z, counts))
	greatest := 0.0
	for i, c := range cells {
		greatest = max(greatest, min(1, f.Pi0*distuv.UnitNormal.Prob(z[i])/density.at(z[i])))
		out.add(c.first, pvalue.FromFloat(greatest))
	}
}

// silvermanBandwidth is R's bw.nrd0, with its fallbacks for data without spread.
func (f *Family) silvermanBandwidth(z, counts []float64) float64 {
	sd := stat.StdDev(z, counts)
	spread := min(sd, (f.quantile(0.75, probit)-f.quantile(0.25, probit))/1.34)
	for _, fallback := range []float64{sd, math.Abs(z[0]), 1} {
		if spread < 1e-12 {
			spread = fallback
		}
	}
	return 0.9 * spread * math.Pow(float64(f.Listed), -0.2)
}

// A kernelDensity is a Gaussian kernel estimate on an even grid.
type kernelDensity struct {
	start, spacing float64
	values         []float64
}

// newKernelDensity takes ascending points and their weights.
func newKernelDensity(z, weights []float64, bandwidth float64) kernelDensity {
	const maxPoints, perBandwidth, reach = 8192, 16, 5
	span := z[len(z)-1] - z[0]
	d := kernelDensity{start: z[0], spacing: max(bandwidth/perBandwidth, span/maxPoints)}
	mass, total := make([]float64, int(span/d.spacing)+2), 0.0
	for i := range z {
		point, beyond := d.locate(z[i])
		mass[point] += weights[i] * (1 - beyond)
		mass[point+1] += weights[i] * beyond
		total += weights[i]
	}
	kernel := make([]float64, int(reach*bandwidth/d.spacing)+1)
	for k := range kernel {
		kernel[k] = distuv.UnitNormal.Prob(float64(k)*d.spacing/bandwidth) / bandwidth / total
	}
	d.values = make([]float64, len(mass))
	for from, m := range mass {
		for to := max(0, from-len(kernel)+1); m > 0 && to < min(len(mass), from+len(kernel)); to++ {
			d.values[to] += m * kernel[max(to-from, from-to)]
		}
	}
	return d
}

func (d kernelDensity) locate(z float64) (point int, beyond float64) {
	whole, beyond := math.Modf((z - d.start) / d.spacing)
	return int(whole), beyond
}

func (d kernelDensity) at(z float64) float64 {
	point, beyond := d.locate(z)
	return d.values[point]*(1-beyond) + d.values[point+1]*beyond
}
