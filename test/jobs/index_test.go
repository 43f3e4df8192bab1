package jobs

import (
	"bytes"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"github.com/qscan/qscan/internal/pipeline"
)

// What tabix makes of an index is checked in test/pipelines.

func TestWhatCannotBeIndexedLeavesNothing(t *testing.T) {
	const head = "chr\tpos\tp\n"
	for table, want := range map[string]string{
		head + "1\t9\t0.1\n1\t5\t0.2\n":            "at line 3 of the output, 1:5 follows 1:9",
		head + "1\t1\t0.1\n2\t1\t0.2\n1\t2\t0.3\n": "1:2 follows 2:1",
		head + "1\t1e+05\t0.1\n":                   `"1e+05" is not a whole number`,
		head + "1\tNA\t0.1\n":                      `"NA" is not a whole number`,
		head + "1\t274877906944\t0.1\n":            "below 2^38",
		head + "\t1\t0.1\n":                        "no usable name",
		head + "\"X\"\t1\t0.1\n":                   "the chromosome is in quotes",
		head + "1\t1\t0.1\n\n1\t2\t0.2\n":          "follows a blank line",
		"chr,pos,p\n1,1,0.1\n":                     "tab-separated",
		"gene\tpos\tp\na\t1\t0.1\n":                "--chr-col",
	} {
		dir := t.TempDir()
		job := testJob(t, writeFile(t, t.TempDir(), "in.txt", []byte(table)))
		job.Write.Path, job.Write.Index = filepath.Join(dir, "out.gz"), true
		_, err := pipeline.Adjust(t.Context(), job)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", table, err, want)
		}
		if left := folder(t, dir); len(left) > 0 {
			t.Errorf("%q left %d files", table, len(left))
		}
	}
}

func TestIndexesDoNotDependOnThreadsOrMemory(t *testing.T) {
	var inputs []string
	for file := range 3 {
		table := []byte("chr\tpos\tp\n")
		for row := range 30000 {
			table = fmt.Appendf(table, "%d\t%d\t0.%d\n", file+1, 1+row*9000*(file+1), row)
		}
		inputs = append(inputs, writeFile(t, t.TempDir(), fmt.Sprintf("%d.tsv", file), table))
	}
	indexes := func(threads int, memory int64) (all []byte) {
		job := testJob(t, inputs...)
		job.Threads, job.Memory = threads, memory
		job.Write.Path, job.Write.Index = filepath.Join(t.TempDir(), "out.gz"), true
		if _, err := pipeline.Adjust(t.Context(), job); err != nil {
			t.Fatal(err)
		}
		return decoded(t, readFile(t, job.Write.Path+".csi"))
	}
	alone := indexes(1, 1<<30)
	if !bytes.HasPrefix(alone, []byte("CSI\x01")) || !bytes.Equal(alone, indexes(4, 64<<20)) {
		t.Error("the indexes differ")
	}
}
