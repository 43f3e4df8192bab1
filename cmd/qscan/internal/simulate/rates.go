package simulate

import "math"

// An Estimate is a rate with its Monte Carlo standard error. Either is NaN where it is undefined.
type Estimate struct{ Value, Error float64 }

// Rates describe a method that makes V false rejections among R, in m tests of which m0 are null.
type Rates struct {
	PCER        Estimate // E[V] / m
	PFER        Estimate // E[V]
	FWER        Estimate // P(V > 0)
	KFWER       Estimate // P(V > k), for the k that the settings tolerate
	FDR         Estimate // E[V / R], with 0 where R is 0
	PFDR        Estimate // E[V / R | R > 0]
	PFP         Estimate // E[V] / E[R]
	Power       Estimate // E[R - V] / (m - m0)
	Specificity Estimate // 1 - E[V] / m0
}

// measures names the fields of Rates, in the order of List.
var measures = [...]struct{ Key, Label string }{
	{"pcer", "PCER"}, {"pfer", "PFER"}, {"fwer", "FWER"}, {"kfwer", "k-FWER"}, {"fdr", "FDR"},
	{"pfdr", "pFDR"}, {"pfp", "PFP"}, {"power", "power"}, {"specificity", "specificity"},
}

// List returns the rates in the order of measures.
func (r Rates) List() [len(measures)]Estimate {
	return [...]Estimate{r.PCER, r.PFER, r.FWER, r.KFWER, r.FDR, r.PFDR, r.PFP, r.Power, r.Specificity}
}

// moments are the sums that give a mean and its standard error.
type moments struct{ n, sum, squares float64 }

func (m *moments) add(x float64) { m.merge(moments{1, x, x * x}) }

func (m *moments) merge(other moments) {
	m.n += other.n
	m.sum += other.sum
	m.squares += other.squares
}

// over returns the mean divided by a count, which may be 0.
func (m moments) over(count int64) Estimate {
	if count == 0 {
		return Estimate{math.NaN(), math.NaN()}
	}
	mean := m.sum / m.n
	return Estimate{mean / float64(count), standardError(m.squares-mean*m.sum, m.n) / float64(count)}
}

// standardError is that of the mean of n values, given their squared deviations from it.
func standardError(squaredDeviations, n float64) float64 {
	if n < 2 {
		return math.NaN()
	}
	return math.Sqrt(max(0, squaredDeviations) / (n - 1) / n)
}

// A tally sums one method's outcomes over repetitions.
type tally struct {
	falses, trues, rejections moments
	anyFalse, manyFalse       moments
	// share is V / R, or 0, in every repetition, and positiveShare leaves out those where R is 0.
	share, positiveShare  moments
	falsesTimesRejections float64
}

func (t *tally) add(falses, rejections, tolerated int64) {
	v, r := float64(falses), float64(rejections)
	t.falses.add(v)
	t.trues.add(r - v)
	t.rejections.add(r)
	t.anyFalse.add(min(v, 1))
	t.manyFalse.add(float64(min(max(falses-tolerated, 0), 1)))
	t.share.add(v / max(r, 1))
	if rejections > 0 {
		t.positiveShare.add(v / r)
	}
	t.falsesTimesRejections += v * r
}

func (t *tally) merge(other *tally) {
	t.falses.merge(other.falses)
	t.trues.merge(other.trues)
	t.rejections.merge(other.rejections)
	t.anyFalse.merge(other.anyFalse)
	t.manyFalse.merge(other.manyFalse)
	t.share.merge(other.share)
	t.positiveShare.merge(other.positiveShare)
	t.falsesTimesRejections += other.falsesTimesRejections
}

func (t *tally) rates(nulls, tests int64) Rates {
	// A ratio of means has the error of the mean of V - ratio R, over the mean of R (the delta method).
	ratio, reps := t.falses.sum/t.rejections.sum, t.falses.n
	residuals := t.falses.squares - 2*ratio*t.falsesTimesRejections + ratio*ratio*t.rejections.squares
	falsePositiveRate := t.falses.over(nulls)
	return Rates{
		PCER: t.falses.over(tests), PFER: t.falses.over(1), FWER: t.anyFalse.over(1), KFWER: t.manyFalse.over(1),
		FDR: t.share.over(1), PFDR: t.positiveShare.over(1),
		PFP:         Estimate{ratio, standardError(residuals, reps) / (t.rejections.sum / reps)},
		Power:       t.trues.over(tests - nulls),
		Specificity: Estimate{1 - falsePositiveRate.Value, falsePositiveRate.Error},
	}
}
