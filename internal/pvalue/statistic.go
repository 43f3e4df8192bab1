package pvalue

import (
	"math"
	"sync"
)

// OfZ returns the p-value of a standard normal statistic, in one of the tails.
func OfZ(z float64, tail Scale) Key {
	switch tail {
	case UpperTail:
		return NormalTail(z)
	case LowerTail:
		return NormalTail(-z)
	}
	z = math.Abs(z)
	if z < seriesEnd {
		return FromNormal(bothTailsBySeries(z))
	}
	return NormalTail(z).Mul(2)
}

// Most z are below seriesEnd, where a Taylor series about the nearest of some points is as exact as
// math.Erfc, and has none of its unpredictable branches.
const seriesEnd, seriesPerUnit = 4, 64

var tailSeries = sync.OnceValue(func() *[seriesEnd*seriesPerUnit + 1][8]float64 {
	all := new([seriesEnd*seriesPerUnit + 1][8]float64)
	for i := range all {
		z := float64(i) / seriesPerUnit
		all[i][0] = math.Erfc(z / math.Sqrt2)
		// The derivatives of the density follow the recurrence of Hermite's polynomials.
		before := 0.0
		derivative := -math.Sqrt2 / math.SqrtPi * math.Exp(-z*z/2)
		factorial := 1.0
		for n := 1; n < len(all[i]); n++ {
			factorial *= float64(n)
			all[i][n] = derivative / factorial
			before, derivative = derivative, -z*derivative-float64(n-1)*before
		}
	}
	return all
})

func bothTailsBySeries(z float64) float64 {
	nearest := int(z*seriesPerUnit + 0.5)
	c, h := &tailSeries()[nearest], z-float64(nearest)/seriesPerUnit
	return c[0] + h*(c[1]+h*(c[2]+h*(c[3]+h*(c[4]+h*(c[5]+h*(c[6]+h*c[7]))))))
}

// OfT returns the p-value of Student's t, in one of the tails, for a positive df.
func OfT(t, df float64, tail Scale) Key {
	both := tBothTails(math.Abs(t), df)
	switch {
	case tail == BothTails:
		return both
	case (t > 0) == (tail == UpperTail):
		return both.Mul(0.5)
	}
	return FromFloat(1 - both.Float()/2)
}

// tBothTails is the incomplete beta function I(x; df/2, 1/2), at x = df / (df + t^2).
func tBothTails(t, df float64) Key {
	ratio := t / df * t
	switch {
	case df > 1e30 || t == 0 || math.IsInf(t, 1):
		return OfZ(t, BothTails)
	case df > 1e4 && ratio < 0.01: // x is too near 1 to hold its digits
		return OfZ(hillScore(ratio, df), BothTails)
	}
	lnX, lnRest := -math.Log1p(ratio), -math.Log1p(1/ratio)
	if math.IsInf(ratio, 1) {
		lnX = math.Log(df) - 2*math.Log(t)
	}
	a := df / 2
	lnFront := a*lnX + lnRest/2 + lnGamma(a+0.5) - lnGamma(a) - math.Log(math.SqrtPi)
	if x := 1 / (1 + ratio); x < (a+1)/(a+2.5) {
		return FromLn(min(0, lnFront-math.Log(a*betaFraction(x, a, 0.5))))
	}
	return FromFloat(max(0, 1-2*math.Exp(lnFront)/betaFraction(ratio/(1+ratio), 0.5, a)))
}

// hillScore returns the z with the same tail as a t, where ratio is t^2 / df (Hill 1970, algorithm 395).
func hillScore(ratio, df float64) float64 {
	a := df - 0.5
	b, y := 48*a*a, a*math.Log1p(ratio)
	return (((((-0.4*y-3.3)*y-24)*y-85.5)/(0.8*y*y+100+b)+y+3)/b + 1) * math.Sqrt(y)
}

// betaFraction is the denominator of DLMF 8.17.22.
func betaFraction(x, a, b float64) float64 {
	return continuedFraction(1, func(n int) (float64, float64) {
		m := float64(n / 2)
		if n%2 == 0 {
			return m * (b - m) * x / ((a + 2*m - 1) * (a + 2*m)), 1
		}
		return -(a + m) * (a + b + m) * x / ((a + 2*m) * (a + 2*m + 1)), 1
	})
}

// MaxChiSquareDF bounds the work of OfChiSquare, which grows with the root of df.
const MaxChiSquareDF = 1e9

// OfChiSquare returns the upper tail at an x that is not negative, for a positive df. That is the
// incomplete gamma function Q(df/2, x/2).
func OfChiSquare(x, df float64) Key {
	if df == 1 || x == 0 || math.IsInf(x, 1) {
		return OfZ(math.Sqrt(x), BothTails)
	}
	a, half := df/2, x/2
	lnFront := poisson(half).logMass(a)
	if half < a+1 { // DLMF 8.7.1
		sum := 1.0
		for n, term := 1.0, 1.0; term > 1e-17; n++ {
			term *= half / (a + n)
			sum += term
		}
		return FromFloat(max(0, 1-sum*math.Exp(lnFront)))
	}
	fraction := continuedFraction(half+1-a, func(i int) (float64, float64) { // Legendre's
		n := float64(i)
		return n * (a - n), half + 1 - a + 2*n
	})
	return FromLn(lnFront + math.Log(a) - math.Log(fraction))
}

// continuedFraction returns first + a1/(b1 + a2/(b2 + ...)), by Lentz's method.
func continuedFraction(first float64, term func(n int) (a, b float64)) float64 {
	const mostTerms = 1 << 20
	value, c, d := first, first, 0.0
	for n, settled := 1, 0; settled < 2 && n < mostTerms; n++ {
		a, b := term(n)
		c = b + a/c
		d = 1 / (b + a*d)
		value *= c * d
		settled++
		if math.Abs(c*d-1) > 1e-15 {
			settled = 0
		}
	}
	return value
}

func lnGamma(x float64) float64 {
	ln, _ := math.Lgamma(x)
	return ln
}

// OfPower returns mantissa × 10^exponent, or false if that is no p-value or the exponent is not whole.
func OfPower(mantissa, exponent float64) (Key, bool) {
	switch {
	case mantissa < 0 || math.IsInf(mantissa, 0) || exponent != math.Trunc(exponent) || exponent > 300:
		return Missing, false
	case exponent < -290:
		key := FromLn(math.FMA(exponent, math.Ln10, math.Log(mantissa)))
		return key, key <= One
	case exponent < 0: // a division, so that 5 and -8 are exactly 5e-8
		return Plain.Key(mantissa / math.Pow10(int(-exponent)))
	}
	return Plain.Key(mantissa * math.Pow10(int(exponent)))
}
