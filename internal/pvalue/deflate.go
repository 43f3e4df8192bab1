package pvalue

import "math"

// Deflate returns the tail of k's chi-square statistic (1 df) over a positive lambda.
//
// It never reverses the order of two keys, so sorted keys stay sorted. The formula alone would, by
// rounding, so it is evaluated only at keys that differ in their eleventh digit, and interpolated.
func (k Key) Deflate(lambda float64) Key {
	const cell = 1 << 18
	if k >= One || lambda == 1 {
		return k
	}
	shrink, beyond := 1/math.Sqrt(lambda), k%cell
	low := (k - beyond).scaleScore(shrink)
	high := (k - beyond + cell).scaleScore(shrink)
	if high < low || low.IsTiny() != high.IsTiny() {
		return low
	}
	return low + Key(float64(high-low)*float64(beyond)/cell)
}

// scaleScore multiplies the normal score of a two-sided p-value.
func (k Key) scaleScore(factor float64) Key {
	return min(NormalTail(NormalScore(k.Mul(0.5))*factor).Mul(2), One)
}
