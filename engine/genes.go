package engine

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/mathext"

	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/message"
)

// thresholdColumn has tensorQTL's name, as have the other columns of genes and pairs.
const thresholdColumn = "pval_nominal_threshold"

// prepareGenes turns a plan for Storey's method into one for eGenes and their thresholds.
func (p *Plan) prepareGenes() {
	job := p.job
	job.Plan.Added[job.Plan.Decides].Name = "qval"
	job.Plan.Added = append(job.Plan.Added,
		model.Column{Name: thresholdColumn, Input: thresholdColumn, Curve: model.NoCurve})
	genes := model.Own(job, model.NewGroups(job.Budget.Of(budget.Groups), 0))
	needs := &job.Needs
	needs.QTL, needs.PRoles = model.Permutations, []model.Role{model.GeneP}
	needs.Numbers = append(needs.Numbers, model.Extra{Role: model.Shape1}, model.Extra{Role: model.Shape2})
	needs.Labels = append(needs.Labels, model.Extra{Role: model.Gene, Column: p.options.GeneColumn, Required: true})
	needs.Observers = append(needs.Observers, func(b *model.Batch) error {
		for row, key := range b.Keys {
			if key == pvalue.Missing {
				continue
			}
			if err := addGene(genes, b, row); err != nil {
				return err
			}
		}
		return nil
	})
	needs.NameMemory = genes.Memory
	p.complete = findThresholds
}

// addGene gives the gene of a row the next number.
func addGene(genes *model.Groups, b *model.Batch, row int) error {
	name, column := b.Label(model.Gene, row), b.Input.Labels[model.Gene]
	if len(name) == 0 {
		return fmt.Errorf("%s: column %q is empty; name the gene, or choose another column with --gene-col",
			b.Place(row), column)
	}
	if _, listed := genes.Find(name); listed {
		return fmt.Errorf("%s: gene %s is listed twice in column %q; give each gene once, from one tissue, "+
			"or choose another column with --gene-col", b.Place(row), message.Quote(name), column)
	}
	if _, err := genes.Add(name, 0); err != nil {
		return fmt.Errorf("%s: there are over %s genes, which is all that --memory has room for; raise it",
			b.Input.Name, message.Count(genes.Len()))
	}
	return nil
}

func findThresholds(ctx context.Context, fit *model.Fit, sorted *model.Sorted) error {
	found := fit.Totals.Discoveries[0]
	level, err := geneLevel(sorted.Keys, found)
	if err != nil {
		return err
	}
	text := message.Count(found)
	if found == 0 {
		fit.Warnings.Addf("no gene has a q-value of %g or less, so there are no thresholds and no significant pairs",
			fit.Plan.Alpha)
	} else {
		text += fmt.Sprintf(", with thresholds at a gene's p of %s", level.Append(nil, 4))
	}
	fit.Remarks = append(fit.Remarks, model.Remark{Label: "eGenes", Text: text})
	fit.Measures = append(fit.Measures,
		model.Measure{Name: "gene_p_threshold", Of: func(uint32) float64 { return level.Float() }})
	thresholds := model.NewArray[pvalue.Key](fit.Job, fit.Budget.Of(budget.Families)) // there is one family
	keys := spill.NewCursor(fit.Keys, 1<<10)
	first := spill.NewCursor(fit.Numbers[model.Shape1], 1<<10)
	second := spill.NewCursor(fit.Numbers[model.Shape2], 1<<10)
	for !keys.Done() {
		key, keyErr := keys.Next()
		a, firstErr := first.Next()
		b, secondErr := second.Next()
		threshold := pvalue.Missing
		if err := cmp.Or(keyErr, firstErr, secondErr, context.Cause(ctx)); err != nil {
			return err
		}
		if key != pvalue.Missing && found > 0 {
			threshold = betaQuantile(level, a, b)
		}
		if err := thresholds.Append(threshold); err != nil {
			return err
		}
	}
	fit.Derive(thresholdColumn, thresholds.All())
	return nil
}

// geneLevel returns the mean of the largest p-value of an eGene and the next one, or Missing.
func geneLevel(sorted spill.Slice[pvalue.Key], found int64) (pvalue.Key, error) {
	if found == 0 {
		return pvalue.Missing, nil
	}
	last, lastErr := sorted.At(found - 1)
	next, nextErr := sorted.At(min(found, sorted.Len()-1))
	if next.IsTiny() {
		return last, errors.Join(lastErr, nextErr) // only if every gene is an eGene, or alpha is as tiny
	}
	return pvalue.FromFloat((last.Float() + next.Float()) / 2), errors.Join(lastErr, nextErr)
}

// betaQuantile returns the x at which the Beta(a, b) distribution reaches level.
func betaQuantile(level pvalue.Key, a, b float64) pvalue.Key {
	// Near 0 the distribution is x^a / (a B(a, b)), to a relative error under (b + 1) x.
	ln := (level.Ln() + math.Log(a) + mathext.Lbeta(a, b)) / a
	if ln+math.Log1p(b) < -36 {
		return pvalue.FromLn(ln)
	}
	share := level.Float()
	x := mathext.InvRegIncBeta(a, b, share)
	if x >= 0 && x <= 1 && math.Abs(mathext.RegIncBeta(a, b, x)/share-1) < 1e-10 {
		return pvalue.FromFloat(x)
	}
	// The library's inverse can miss by far in the tails. Keys are in order, so they can be bisected.
	low, high := pvalue.Zero, pvalue.One
	for high-low > 1 {
		if middle := low + (high-low)/2; mathext.RegIncBeta(a, b, middle.Float()) < share {
			low = middle
		} else {
			high = middle
		}
	}
	return high
}
