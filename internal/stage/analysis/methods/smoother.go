package methods

import (
	"sync"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

func smootherPi0(f *Family) float64 {
	estimates := f.GridEstimates()
	return floats.Dot(splineMatrix().RawRowView(len(estimates)-1), estimates[:])
}

// Smooth returns the fitted values of the smoother's spline through estimates on LambdaGrid.
func Smooth(estimates [len(LambdaGrid)]float64) (fitted [len(LambdaGrid)]float64) {
	for k := range fitted {
		fitted[k] = floats.Dot(splineMatrix().RawRowView(k), estimates[:])
	}
	return fitted
}

// splineMatrix maps values on the grid to those of their cubic smoothing spline with 3 degrees of
// freedom. It is (I + a K)^-1, with K the roughness penalty and a chosen to give a trace of 3
// (Green and Silverman 1994, chapter 2). The grid is even, so its spacing folds into a.
var splineMatrix = sync.OnceValue(func() *mat.Dense {
	const n, degreesOfFreedom = len(LambdaGrid), 3
	differences, overlaps := mat.NewDense(n-2, n, nil), mat.NewSymDense(n-2, nil)
	for i := range n - 2 {
		copy(differences.RawRowView(i)[i:], []float64{1, -2, 1})
		overlaps.SetSym(i, i, 2.0/3)
		if i > 0 {
			overlaps.SetSym(i-1, i, 1.0/6)
		}
	}
	var solved, penalty mat.Dense
	var eigen mat.EigenSym
	if err := solved.Solve(overlaps, differences); err != nil {
		panic(err) // the matrices are constants
	}
	penalty.Mul(differences.T(), &solved)
	if !eigen.Factorize(mat.NewSymDense(n, penalty.RawMatrix().Data), true) {
		panic("methods: the spline's penalty has no eigenvalues")
	}
	roughness, kept := eigen.Values(nil), make([]float64, n)
	for low, high, i := 0.0, 1e6, 0; i < 80; i++ {
		a := (low + high) / 2
		for k := range kept {
			kept[k] = 1 / (1 + a*roughness[k])
		}
		if floats.Sum(kept) > degreesOfFreedom {
			low = a
		} else {
			high = a
		}
	}
	var vectors, smoother mat.Dense
	eigen.VectorsTo(&vectors)
	smoother.Product(&vectors, mat.NewDiagDense(n, kept), vectors.T())
	return &smoother
})
