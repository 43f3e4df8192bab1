package analysis

import (
	"maps"
	"slices"

	"github.com/qscan/qscan/internal/genome"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/sys/message"
	"github.com/qscan/qscan/internal/sys/pattern"
)

var (
	// usualChromosome matches 1 to 39, arms and subgenomes such as 2L and 3B, letters and Roman numerals.
	usualChromosome = pattern.Lazy(`^([1-9]|[1-3]\d|\d[A-DLR]|[MWXYZ]|XY|MT|PAR[12]|(?i:chr)?[IVX]+)$`)
	digitRun        = pattern.Lazy(`\d+`)
)

// namingOf is the same for all usual names of chromosomes, and for others that differ only in their numbers.
func namingOf(chromosome string) string {
	if usualChromosome().MatchString(chromosome) {
		return ""
	}
	return digitRun().ReplaceAllString(chromosome, "0")
}

// warnOfMisnamedRegions tells of a region on a chromosome that the table seems to call otherwise. One that
// merely has no loci is no fault: the table may have no hits there, or be that of another chromosome.
func (l *Loci) warnOfMisnamedRegions(loci *model.Loci) error {
	if len(l.regions) == 0 || loci.Leads.Len() == 0 {
		return nil
	}
	hasLoci := map[string]bool{}
	err := loci.Leads.EachOne(func(lead model.Locus) error {
		hasLoci[loci.Chromosomes.Name(lead.Chromosome)] = true
		return nil
	})
	names := slices.Sorted(maps.Keys(hasLoci))
	for _, region := range l.regions {
		if instead := namesInstead(region.Chromosome, names); instead != nil {
			l.res.Warnings.Addf("--one-locus joins nothing on chromosome %s, since the loci are on such as %s; "+
				"spell it as the table does", message.Quote(region.Chromosome), message.List(instead))
		}
	}
	return err
}

// namesInstead returns a few of the names that a doubtful one may stand for, and nil for one that is plausible.
func namesInstead(doubted string, names []string) []string {
	const examples = 3
	if slices.Contains(names, doubted) {
		return nil
	}
	number, naming := genome.Number([]byte(doubted)), namingOf(doubted)
	isPlausible := false
	for _, name := range names {
		if genome.Number([]byte(name)) == number { // as 23 is to X
			return []string{name}
		}
		isPlausible = isPlausible || namingOf(name) == naming
	}
	if isPlausible {
		return nil
	}
	return names[:min(len(names), examples)]
}
