package analysis

import (
	"context"
	"fmt"
	"math"

	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/stage/reading"
	"github.com/qscan/qscan/internal/store/names"
)

// A geneTable is the table of --genes.
type geneTable struct {
	// Input has a model.PhenotypeGroup if each row is such a group, and names only the best of it.
	*model.Input
	names *names.Set
	genes []gene
	// thresholds are Zero but for eGenes, so that no pair of another gene is below its own.
	thresholds []pvalue.Key
	eGenes     int64
	// The largest p of an eGene, and the smallest of another.
	lastIn, firstOut float64
	// level is the gene's p that the thresholds stand for, or NaN. So is unconvertedLevel, if they are
	// QTLtools' and were left at its fitted degrees of freedom.
	level, unconvertedLevel float64
}

type gene struct{ leadP, p pvalue.Key }

var geneRoles = []model.Role{model.GeneP, model.GeneQ, model.PairCutoff, model.PairP}

func readGeneTable(ctx context.Context, res *job.Resources, opt QTLOptions, alpha float64) (*geneTable, error) {
	const geneBytes = 64 // with room to grow
	t := &geneTable{names: reading.NewGeneSet(res, geneBytes), firstOut: 1, level: math.NaN()}
	needs := model.Needs{
		QTL: model.Thresholds, PRoles: geneRoles,
		Labels: []model.Extra{
			{Role: model.Gene, Column: opt.GeneColumn}, {Role: model.Gene, Required: true},
			{Role: model.Shape1}, {Role: model.Shape2}, {Role: model.NominalDF}, {Role: model.FittedDF},
			{Role: model.PhenotypeGroup},
		},
	}
	var err error
	t.Input, err = reading.Visit(ctx, res, opt.GenesPath, needs, func(b *model.Batch) error { return t.add(b, alpha) })
	if err == nil {
		t.checkLevel(&res.Warnings, alpha)
	}
	return t, err
}

// checkLevel warns unless the thresholds part the eGenes from the other genes.
func (t *geneTable) checkLevel(warnings *job.Warnings, alpha float64) {
	const rounding = 1.001 // of the tools' six digits, with room to spare
	fits := func(level float64) bool { return level*rounding >= t.lastIn && level <= t.firstOut*rounding }
	switch {
	case !(t.level > 0) || fits(t.level):
	case fits(t.unconvertedLevel):
		warnings.Addf("%s: the thresholds are at QTLtools' dof2, but its nominal p-values are at dof1; "+
			"make them again with qscan qtl genes, from the permutation pass", t.Name)
	default:
		warnings.Addf("%s: the thresholds were not made for an FDR of %g; give the --alpha that made them",
			t.Name, alpha)
	}
}

func (t *geneTable) add(b *model.Batch, alpha float64) error {
	for row := range b.Rows {
		keys := b.Keys[row*len(geneRoles):]
		g, q, threshold := gene{p: keys[0], leadP: keys[3]}, keys[1], keys[2]
		if err := reading.AddGene(t.names, b, row); err != nil {
			return err
		}
		switch {
		case q > pvalue.FromFloat(alpha):
			threshold = pvalue.Zero
			if q != pvalue.Missing && g.p != pvalue.Missing {
				t.firstOut = min(t.firstOut, g.p.Float())
			}
		case threshold == pvalue.Missing:
			return fmt.Errorf("%s: the gene has a q-value within --alpha %g, but no threshold; "+
				"run qscan qtl genes with the same --alpha", b.Place(row), alpha)
		default:
			t.eGenes++
			t.lastIn = max(t.lastIn, g.p.Float())
			if !(t.level > 0) {
				t.noteLevel(b, row, threshold)
			}
		}
		t.genes, t.thresholds = append(t.genes, g), append(t.thresholds, threshold)
	}
	return nil
}

// noteLevel finds the gene's p-value that a threshold stands for, if the row has shapes.
func (t *geneTable) noteLevel(b *model.Batch, row int, threshold pvalue.Key) {
	null := readGeneNull(func(role model.Role) float64 {
		if !b.Input.HasLabel(role) {
			return math.NaN()
		}
		x, ok := pvalue.ParseNumber(b.Label(role, row), b.Input.Layout.DecimalComma)
		if !ok || !(x > 0 && x <= 1e12) {
			return math.NaN()
		}
		return x
	})
	t.level = null.level(threshold)
	null.fittedDF = null.nominalDF
	t.unconvertedLevel = null.level(threshold)
}
