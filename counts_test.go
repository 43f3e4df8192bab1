package qscan_test

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/qscan/qscan"
)

func savedAs(t *testing.T, name string, table []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, table, 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// drawScan returns a whole table, its rows up to a threshold, and its counts. Many genes have no such row.
func drawScan(random *rand.Rand, threshold float64) (whole, cut, counts []byte) {
	whole, cut, counts = []byte("tissue,gene,p\n"), []byte("tissue,gene,p\n"), []byte("gene tissue size\n")
	for group := range 20 + random.IntN(100) {
		tissue, gene, tests := group%2, group/2, 1+random.IntN(60)
		power := 1 + 8*float64(random.IntN(4)/3)
		counts = fmt.Appendf(counts, "g%d t%d %d\n", gene, tissue, tests)
		for range tests {
			p := math.Pow(random.Float64(), 1+(power-1)*random.Float64())
			row := fmt.Appendf(nil, "t%d,g%d,%v\n", tissue, gene, p)
			if whole = append(whole, row...); p <= threshold {
				cut = append(cut, row...)
			}
		}
	}
	return whole, cut, counts
}

func TestThresholdedTablesHaveTheWholeTablesDiscoveries(t *testing.T) {
	random, discoveries := rand.New(rand.NewPCG(26, 1)), 0
	for range 12 {
		alpha := 0.01 + 0.2*random.Float64()
		whole, cut, counts := drawScan(random, alpha*(1+random.Float64()))
		countsPath := savedAs(t, "counts.txt", counts)
		for _, method := range strings.Fields("hierarchical bh by bonferroni sidak holm hochberg") {
			significant := func(table []byte, testsFrom string) (string, []string) {
				var out bytes.Buffer
				job := qscan.AdjustJob{
					Input: piped(string(table)), Output: qscan.Output{Path: "-", Stdout: &out}, Significant: true,
					Statistics: qscan.Statistics{Methods: []string{method}, Alpha: alpha}, TestsFrom: testsFrom,
				}
				job.Input.By = []string{"tissue", "gene"}
				summary := must(qscan.AdjustFiles(t.Context(), job))
				return out.String(), summary.Warnings
			}
			want, _ := significant(whole, "")
			got, warnings := significant(cut, countsPath)
			if got != want || len(warnings) > 0 {
				t.Fatalf("%s at %v warns %q, and gives\n%s\nbut the whole table gives\n%s", method, alpha, warnings, got, want)
			}
			discoveries += strings.Count(want, "\n") - 1
		}
	}
	if discoveries < 1000 {
		t.Errorf("only %d discoveries were compared", discoveries)
	}
}

func TestReplicateHitsCountsAndEstimates(t *testing.T) {
	hits := savedAs(t, "hits.tsv", []byte("SNP\na\nb\nc\nd\ne\nlost\n"))
	job := qscan.ReplicateJob{HitsPath: hits}
	job.Input = piped("rsid,p\na,0.001\nx,0.9\nb,0.002\nc,0.1\nd,0.2\ne,0.7\n")
	s := must(qscan.ReplicateHits(t.Context(), job))
	if s.Hits != 6 || s.Found != 5 || len(s.Discoveries) != 1 || s.Discoveries[0] != 2 || len(s.Warnings) > 0 {
		t.Errorf("got %+v", s)
	}
	wantValues(t, "pi1", []float64{s.Pi1}, 0.6) // 1 - 1 / (5 * 0.5)
}

func TestHitsMustFitInMemory(t *testing.T) {
	hits := []byte("rsid\n")
	for i := range 200_000 {
		hits = fmt.Appendf(hits, "rs%d\n", i)
	}
	job := qscan.ReplicateJob{HitsPath: savedAs(t, "hits.tsv", hits)}
	job.Input, job.Resources.Memory = piped("rsid,p\nrs1,0.5\n"), 64<<20
	_, err := qscan.ReplicateHits(t.Context(), job)
	if err == nil || !strings.Contains(err.Error(), "hits, which is all that --memory has room for") {
		t.Errorf("got %v", err)
	}
}

func TestAMissingNameDoesNotMoveTheHeaderOfTheHits(t *testing.T) {
	for _, hits := range []string{
		"SNP\na\nb\nNA\nc\n", "SNP\na\nb\n7157\nc\n", "SNP\tnote\na\tx\nb\t.\nlost\ty\nc\tz\n",
		"Table S1\t\nSNP\tn\na\t1\nb\t2\nlost\t3\nc\t4\n",
	} {
		job := qscan.ReplicateJob{HitsPath: savedAs(t, "hits.tsv", []byte(hits))}
		job.Input = piped("rsid,p\na,0.001\nx,0.9\nb,0.002\nc,0.7\n")
		if s, err := qscan.ReplicateHits(t.Context(), job); err != nil || s.Hits != 4 || s.Found != 3 {
			t.Errorf("%q: got %+v, %v", hits, s, err)
		}
	}
}

func TestACountIsNotTakenForAThousandthOfItself(t *testing.T) {
	for counts, isClear := range map[string]bool{
		"gene;tests\na;2.000\n": false, "gene;tests\na;2,000\n": false, "gene;tests\na;2000,0\n": true, "gene,tests\na,2.000e3\n": true,
	} {
		var out bytes.Buffer
		job := qscan.AdjustJob{Input: piped("gene,p\na,1e-4\n"), TestsFrom: savedAs(t, "counts.csv", []byte(counts))}
		job.Input.By, job.Output = []string{"gene"}, qscan.Output{Path: "-", Stdout: &out}
		_, err := qscan.AdjustFiles(t.Context(), job)
		if isClear && !strings.Contains(out.String(), "1e-4,0.2,") || !isClear && !strings.Contains(fmt.Sprint(err), "thousands") {
			t.Errorf("%q: got %q, %v", counts, &out, err)
		}
	}
}
