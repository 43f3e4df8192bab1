package analysis

import (
	"fmt"
	"math"
	"slices"

	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/message"
)

// A floor is the least p-value above 0 among a family's leads. If a tool has capped its p-values, this is the cap.
type floor struct {
	p pvalue.Key
	// loci counts the leads that have it, and tied those of them that tie with a neighbour.
	loci, tied int32
}

// warnOfCappedLeads tells of leads that tie with a neighbour only because both p-values have hit a limit.
// Other ties are ordinary: variants in full linkage have one p-value, and no statistic would part them.
func warnOfCappedLeads(fit *model.Fit, tests *model.Tests, warnings *job.Warnings) error {
	floors := slices.Repeat([]floor{{p: pvalue.Missing}}, fit.FamilyCount())
	capped := make([]int64, fit.Width) // for each p column
	keys := spill.NewCursor(tests.Keys, 256)
	err := fit.Loci.Leads.EachOne(func(lead model.Locus) error {
		keys.MoveTo(lead.Test)
		p, err := keys.Next() // as the table has it, before genomic control
		if p != pvalue.Zero {
			floors[lead.Family].note(p, lead.IsTied)
		} else if lead.IsTied {
			capped[int(lead.Family)%fit.Width]++
		}
		return err
	})
	for family, f := range floors {
		if f.tied > 0 && (f.loci > 1 || isUsualCap(f.p)) { // separate loci agree only at a cap
			capped[family%fit.Width] += int64(f.tied)
		}
	}
	for column, leads := range capped {
		warnings.Count(leads, "a lead ties with its neighbours at p = 0 or at a cap, so it was chosen by the "+
			"order of the rows, and may not be the strongest; "+remedyForCap(fit.Columns[column]))
	}
	return err
}

func (f *floor) note(p pvalue.Key, isTied bool) {
	if p < f.p {
		*f = floor{p: p}
	}
	if p == f.p {
		f.loci++
		if isTied {
			f.tied++
		}
	}
}

// isUsualCap knows the small powers of ten, such as 1e-200 or a -log10 p of 999, and the limits of
// floating point, to the two or three digits with which they are printed.
func isUsualCap(p pvalue.Key) bool {
	strength := p.NegLog10()
	if strength >= 15 && math.Abs(strength-math.Round(strength)) < 1e-7 {
		return true
	}
	// Half of float64's epsilon and the whole, and the least normal and subnormal float32 and float64.
	for _, exponent := range []float64{53, 52, 126, 149, 1022, 1074} {
		if math.Abs(strength-exponent*math.Log10(2)) < 0.007 {
			return true
		}
	}
	return false
}

func remedyForCap(column model.PColumn) string {
	switch {
	case column.LogTwin != "":
		return fmt.Sprintf("give --p-col %s, with its --p-scale", message.Shell(column.LogTwin))
	case column.Statistics != "":
		return "give --p-from " + message.Shell(column.Statistics)
	}
	return "export exact p-values, or their logarithms"
}
