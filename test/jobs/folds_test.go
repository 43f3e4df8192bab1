package jobs

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/qscan/qscan/internal/pipeline"
)

// cisScan has ten chromosomes of twenty genes. Its last two columns, called c and g, say which.
func cisScan(t *testing.T, header string, cells func(chromosome, gene, row int) string) string {
	random, text := rand.New(rand.NewPCG(5, 5)), []byte(header+"\tx\tp\tc\tg\n")
	for row := range 8000 {
		chromosome, gene, x, p := 1+row/800, row/40, random.Float64(), random.Float64()
		if random.Float64() < x*x/4 {
			p /= 5000
		}
		text = fmt.Appendf(text, "%s\t%v\t%v\t%d\tG%d\n", cells(chromosome, gene, row), x, p, chromosome, gene)
	}
	return writeFile(t, t.TempDir(), "scan.tsv", text)
}

func TestDefaultFoldsKeepDependentTestsTogether(t *testing.T) {
	spelled := func(c, g, row int) string {
		return fmt.Sprintf([]string{"G%d\tchr%d_%d_A_G_b38", "G%d\t%d:%d"}[row%2], g, c, row)
	}
	fewSpelled := func(c, g, row int) string {
		if row%4 == 0 {
			return spelled(c, g, row)
		}
		return fmt.Sprintf("G%d\trs%d", g, row)
	}
	for _, c := range []struct {
		header       string
		cells        func(chromosome, gene, row int) string
		sameAs, said string
	}{
		{"gene_id\tvariant_id", spelled, "c", "folds by chromosome, as spelled in variant_id"},
		{"gene\tSNP", fewSpelled, "g", "folds by gene"},
		{"chr\tid", func(c, _, row int) string { return fmt.Sprintf("%d\t%d:1", c, 1+row%9) }, "c", "folds by chromosome"},
		{"gene_id", func(_, _, row int) string { return fmt.Sprint("G", max(row, 20)) }, "", "random folds"},
	} {
		path := cisScan(t, c.header, c.cells)
		for _, input := range []string{path, asParquet(t, path)} {
			job := ihwJob(t, "x", "", input)
			if brief, _ := told(t, job); !strings.Contains(brief, "bins of x; "+c.said) {
				t.Errorf("%q lacks %q", brief, c.said)
			}
			if c.sameAs != "" && adjustedAnyhow(t, job) != adjusted(t, ihwJob(t, "x", c.sameAs, input)) {
				t.Errorf("%q: the folds are not those of column %s", c.header, c.sameAs)
			}
		}
	}
}

func TestEachFamilyChoosesItsOwnFolds(t *testing.T) {
	byGene := cisScan(t, "gene", func(_, g, _ int) string { return fmt.Sprint(g) })
	byID := cisScan(t, "variant", func(c, _, row int) string { return fmt.Sprint(c, ":", row) })
	job := ihwJob(t, "x", "", byGene, byID)
	job.Read.PerFile, job.Write.Dir = true, t.TempDir()
	job.Inputs[1] = writeFile(t, t.TempDir(), "other.tsv", readFile(t, byID))
	summary, err := pipeline.Adjust(t.Context(), job)
	if err != nil {
		t.Fatal(err)
	}
	if brief := fmt.Sprint(summary.Brief()); !strings.Contains(brief, "as spelled in variant, or folds by gene") {
		t.Errorf("the summary is %q", brief)
	}
	for i, name := range []string{"scan.tsv", "other.tsv"} {
		if folder(t, job.Write.Dir)[name] != adjusted(t, ihwJob(t, "x", "", job.Inputs[i])) {
			t.Errorf("%s differs when it is adjusted alone", name)
		}
	}
}

func TestRowNamesMaySpellTheFolds(t *testing.T) {
	path := cisScan(t, "\trsid", func(c, _, row int) string { return fmt.Sprintf("%d:%d:A:G\trs%[2]d", c, row) })
	job := ihwJob(t, "x", "", path)
	if brief, _ := told(t, job); !strings.Contains(brief, "folds by chromosome, as spelled in the row names") {
		t.Errorf("the summary is %q", brief)
	}
	if adjusted(t, job) != adjusted(t, ihwJob(t, "x", "c", path)) {
		t.Error("the folds are not those of the chromosomes")
	}
}
