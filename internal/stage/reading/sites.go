package reading

import (
	"errors"
	"fmt"
	"math"

	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/curve"
	"github.com/qscan/qscan/internal/genome"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/names"
	"github.com/qscan/qscan/internal/sys/message"
)

// A siteList gathers the tests that may become candidates for a locus, in the order of the Tests.
type siteList struct {
	needs       model.Needs
	sites       pickedList[model.Site]
	identities  pickedList[model.Identity]
	chromosomes *names.Set
	name        []byte
}

func newSiteList(res *job.Resources, needs model.Needs) *siteList {
	kind := names.Kind{Plural: "chromosomes", Remedy: ", or choose another column with --chr-col"}
	return &siteList{
		needs: needs, sites: newPickedList[model.Site](res, res.Budget.Of(budget.Candidates)),
		identities:  newPickedList[model.Identity](res, res.Budget.Of(budget.Candidates)),
		chromosomes: job.Own(res, names.NewSet(kind, res.Budget.Of(budget.Chromosomes), 0)),
	}
}

func (l *siteList) all() (model.Sites, error) {
	err := errors.Join(l.sites.Flush(), l.identities.Flush())
	return model.Sites{List: l.sites.array.All(), Chromosomes: l.chromosomes, Identities: l.identities.array.All()}, err
}

func (l *siteList) add(b *model.Batch) error {
	width, ceiling := len(b.Input.P), l.needs.SitesUpTo
	identifier := identifierOf(b.Input)
	if l.needs.Identities && !identifier.hasID && !identifier.hasPlaces {
		return lackOfIdentities(b.Input)
	}
	for i, key := range b.Keys {
		if key > ceiling {
			continue
		}
		row := i / width
		site := model.Site{
			Family: curve.FamilyAt(b.Families, i), Test: b.FirstRow*int64(width) + int64(i),
			Part: b.Part.Number, Row: b.Part.Rows + int64(row),
		}
		if !identifier.hasPlaces {
			site.Position = model.Unplaced
		} else if err := l.place(&site, b, row); err != nil {
			return fmt.Errorf("%s: %w", b.Place(row), err)
		}
		if l.needs.Profiles && identifier.hasID {
			copy(site.Name[:], b.Label(model.Variant, row))
		}
		if l.needs.Identities {
			l.identities.Add(identifier.identify(&site, b, row))
		}
		l.sites.Add(site)
	}
	return nil
}

func (l *siteList) place(site *model.Site, b *model.Batch, row int) (err error) {
	chromosome := b.Label(model.Chromosome, row)
	cell := b.Label(model.Position, row)
	if pvalue.IsMissing(chromosome) || pvalue.IsMissing(cell) {
		site.Position = model.Unplaced
		return nil
	}
	position, ok := pvalue.ParseNumber(cell, b.Input.Layout.DecimalComma)
	if !ok || !(position >= 0 && position < 1<<53) || position != math.Trunc(position) {
		return fmt.Errorf("column %q holds %s, but a position is a whole number of bases; "+
			"write a missing one as NA, or choose another column with --pos-col",
			b.Input.Labels[model.Position], message.Quote(cell))
	}
	site.Position = int64(position)
	l.name = genome.Spell(l.name[:0], chromosome)
	site.Chromosome, err = l.chromosomes.Add(l.name, 0)
	return err
}
