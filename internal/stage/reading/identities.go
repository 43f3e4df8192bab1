package reading

import (
	"fmt"

	"github.com/qscan/qscan/internal/genome"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/stage/reading/columns"
)

// allelePairs are the usual names of a variant's two alleles, best first. They go in pairs because PLINK 2
// writes A1 beside REF and ALT, and A1 may be either of those.
var allelePairs = [][2]string{
	{"effect_allele", "other_allele non_effect_allele noneffect_allele reference_allele ref_allele"},
	{"ref ref_allele reference_allele", "alt alt1 alt_allele alternate_allele alternative_allele"},
	{"a1 allele1", "a2 allele2 a0 allele0 ax omitted"},
	{"ea", "nea oa"},
	{"alleleA", "alleleB"},
	{"tested_allele coded_allele", "other_allele noncoded_allele non_coded_allele"},
	{"hm_effect_allele", "hm_other_allele"},
	{"minor_allele", "major_allele"},
}

// findAllele finds the first or the second column of a pair.
func findAllele(which int) func(names []string) int {
	return func(names []string) int {
		for _, pair := range allelePairs {
			found := [2]int{columns.FindUsual(names, pair[0]), columns.FindUsual(names, pair[1])}
			if found[0] >= 0 && found[1] >= 0 {
				return found[which]
			}
		}
		return -1
	}
}

// An identifier says what a panel may know an input's variants by.
type identifier struct {
	hasID, hasAlleles, hasSpeller bool
	hasPlaces, arePlacesSpelled   bool
}

func identifierOf(in *model.Input) identifier {
	has := in.HasLabel
	return identifier{
		hasID: has(model.Variant), hasAlleles: has(model.FirstAllele), hasSpeller: has(model.SpelledAlleles),
		hasPlaces:        has(model.Chromosome) && has(model.Position),
		arePlacesSpelled: in.LabelColumns[model.Chromosome] == in.LabelColumns[model.Position],
	}
}

func lackOfIdentities(in *model.Input) error {
	return fmt.Errorf("%s: no column has a usual name for the variants' IDs or places, so --ld cannot find them in "+
		"the panel; choose one with --id-col, or two with --chr-col and --pos-col", in.Name)
}

// identify takes a site that has its place, if the table gives one.
func (f identifier) identify(site *model.Site, b *model.Batch, row int) model.Identity {
	identity := model.Identity{Test: site.Test}
	identity.TakesPlace = site.Position == model.Unplaced && (!f.hasPlaces || f.arePlacesSpelled)
	if f.hasID {
		identity.ID = genome.IDOf(b.Label(model.Variant, row))
	}
	if f.hasAlleles {
		identity.Alleles = genome.AllelesOf(b.Label(model.FirstAllele, row), b.Label(model.SecondAllele, row))
	} else if f.hasSpeller {
		spelled, _ := genome.ParseVariant(b.Label(model.SpelledAlleles, row)) // it has no alleles unless it is ok
		identity.Alleles = genome.AllelesOf(spelled.Alleles[0], spelled.Alleles[1])
	}
	return identity
}
