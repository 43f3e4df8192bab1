package engine

import (
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/qscan/qscan/ingest"
	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
)

// A geneTable is the table of --genes. Once it is read, any goroutine may look genes up.
type geneTable struct {
	file, column string
	// groupColumn is set if each row is a group of phenotypes, and names only the best of them.
	groupColumn string
	names       *model.Groups
	genes       []gene
	eGenes      int64
	// The largest p of an eGene, the smallest of another, and the p that the thresholds stand for.
	lastIn, firstOut, level float64
}

// A gene's threshold is Zero unless it is an eGene, so that no pair is below it.
type gene struct{ threshold, leadP, p pvalue.Key }

var geneRoles = []model.Role{model.GeneP, model.GeneQ, model.PairCutoff, model.PairP}

// read reads the table as a job of its own.
func (t *geneTable) read(ctx context.Context, job *model.Job, opt Options) error {
	const geneBytes = 64 // with room to grow
	t.file, t.firstOut = model.DisplayName(opt.GenesPath), 1
	t.names = model.Own(job, model.NewGroups(job.Budget.Of(budget.Groups), geneBytes))
	own := model.NewJob(job.Budget, job.Space)
	own.UseFiles(job.Space.FS)
	own.Stdin = job.Stdin
	own.Inputs = []*model.Input{{Path: opt.GenesPath, Name: t.file}}
	own.Needs = model.Needs{
		QTL: model.Thresholds, PRoles: geneRoles, Transient: true,
		Labels: []model.Extra{
			{Role: model.Gene, Column: opt.GeneColumn}, {Role: model.Gene, Required: true},
			{Role: model.Shape1}, {Role: model.Shape2}, {Role: model.PhenotypeGroup},
		},
		Observers: []func(*model.Batch) error{func(b *model.Batch) error { return t.add(b, opt.Alpha) }},
	}
	_, err := ingest.Read(ctx, model.Seal[ingest.Job](own), ingest.Options{AllRows: true})
	t.column = own.Inputs[0].Labels[model.Gene]
	t.groupColumn = own.Inputs[0].Labels[model.PhenotypeGroup]
	const rounding = 1.001 // of the tools' six digits, with room to spare
	if t.level > 0 && (t.level*rounding < t.lastIn || t.level > t.firstOut*rounding) {
		job.Warnings.Addf("%s: the thresholds were not made for an FDR of %g; give the --alpha that made them",
			t.file, opt.Alpha)
	}
	return errors.Join(err, own.Close())
}

func (t *geneTable) add(b *model.Batch, alpha float64) error {
	for row := range b.Rows {
		keys := b.Keys[row*len(geneRoles):]
		g, q := gene{p: keys[0], threshold: keys[2], leadP: keys[3]}, keys[1]
		if err := addGene(t.names, b, row); err != nil {
			return err
		}
		switch {
		case q > pvalue.FromFloat(alpha):
			g.threshold = pvalue.Zero
			if q != pvalue.Missing && g.p != pvalue.Missing {
				t.firstOut = min(t.firstOut, g.p.Float())
			}
		case g.threshold == pvalue.Missing:
			return fmt.Errorf("%s: the gene has a q-value within --alpha %g, but no threshold; "+
				"run qscan qtl genes with the same --alpha", b.Place(row), alpha)
		default:
			t.eGenes++
			t.lastIn = max(t.lastIn, g.p.Float())
			if t.level == 0 {
				t.level = levelOf(b, row, g.threshold)
			}
		}
		t.genes = append(t.genes, g)
	}
	return nil
}

// levelOf returns the gene's p-value that a threshold stands for, or 0 if the row has no shapes.
func levelOf(b *model.Batch, row int, threshold pvalue.Key) float64 {
	var shapes []float64
	for _, role := range []model.Role{model.Shape1, model.Shape2} {
		if b.Input.Labels[role] == "" {
			return 0
		}
		shape, ok := pvalue.ParseNumber(b.Label(role, row), b.Input.Layout.DecimalComma)
		if !ok || !(shape > 0 && shape < math.MaxFloat64) {
			return 0
		}
		shapes = append(shapes, shape)
	}
	return mathext.RegIncBeta(shapes[0], shapes[1], threshold.Float())
}

// number returns the index of a gene, or NaN if it is not listed.
func (t *geneTable) number(name []byte) float64 {
	if id, listed := t.names.Find(name); listed {
		return float64(id)
	}
	return math.NaN()
}
