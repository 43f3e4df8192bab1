package main

import (
	"cmp"
	"fmt"
	"io"
	"path/filepath"
	"slices"
	"strings"

	"github.com/qscan/qscan/internal/testkit/workload"
)

// scenario is one section of the benchmark. Its run returns an error for a failed or wrong result.
type scenario struct {
	name, title string
	run         func(*bench, *report) error
	optIn       bool // runs only when -only names it
}

var scenarios = slices.Concat(mainScenarios(), otherScenarios)

var otherScenarios = []scenario{
	{name: "formats", title: "zstd, BGZF and Arrow, under --memory 64M", run: otherFormats},
	{name: "vcf", title: "GWAS-VCF, BGZF to BGZF, under --memory 64M", run: vcfAgainstCopy},
	{name: "serial", title: "the serial share of CPU time", run: serialShares},
	{name: "startup", title: "20,000 genes from start to exit", run: startup},
	{name: "memory", title: "a file and a pipe under --memory 64M", run: smallBudget},
	{name: "signal", title: "every test a signal, under --memory 64M", run: allSignals},
	{name: "rowgroup", title: "Parquet in one row group, under --memory 256M", run: oneRowGroup},
	{name: "groups", title: "--by with 20,000 scattered groups", run: geneGroups},
	{name: "pairs", title: "qtl pairs in 20,000 genes, Parquet to Parquet", run: significantPairs},
	{name: "candidates", title: "loci with every row a candidate, under --memory 64M", run: everyRowACandidate},
	{name: "linkage", title: "loci --ld beside plink1.9 --clump, under --memory 64M", run: againstClump},
	{name: "million", title: "--by with a million scattered groups", run: millionGroups},
	{name: "files", title: "1,000 files with 256 descriptors", run: thousandFiles},
	{name: "methods", title: "each method under --memory 128M", run: eachMethod},
	{name: "ihw", title: "ihw beside bh, and beside R's IHW", run: weighting},
	{name: "report", title: "the cost of --report", run: reportCost},
	{name: "large", title: "ten times the rows under --memory 64M", run: tenTimesTheRows, optIn: true},
	{name: "billion", title: "100 times the rows, piped as bare p, under --memory 1G", run: billionTests, optIn: true},
	{name: "shortmerge", title: "merge --significant, up to 100 times the rows", run: shortMerge, optIn: true},
}

const parquetGroupRows = 1 << 18

func otherFormats(b *bench, r *report) error {
	zstd := b.compressed(b.gwas(), ".zst", "zstd -q -T2")
	return b.measure(r,
		b.adjust("zstd to zstd", zstd, "out.tsv.zst").within(64),
		b.adjust("BGZF to Arrow", b.compressed(b.gwas(), ".bgz", "bgzip -@2"), "text.arrow").within(64),
		b.adjust("Parquet to Arrow", b.gwasParquet(), "parquet.arrow").within(64))
}

func vcfAgainstCopy(b *bench, r *report) error {
	input := b.compressed(b.text(b.spec(workload.VCF)), ".vcf.gz", "bgzip -@2")
	qscan := b.adjust("qscan, 64M", input, "qscan.vcf.gz").within(64)
	copied := &job{label: "bcftools view -Oz1", output: filepath.Join(b.outDir, "copy.vcf.gz"), reps: b.reps}
	copied.argv = []string{"bcftools", "view", "-Oz1", "-o", copied.output, input}
	if err := b.measure(r, qscan, copied); err != nil {
		return err
	}
	r.atMost("Time over that of bcftools", qscan.wall()/copied.wall(), 1)
	const countResults = `test "$(bcftools query -f '[%neglog10_p_bh]\n' "$1" | grep -c '^[0-9]')" = "$2"`
	return runTool(inShell(countResults, qscan.output, fmt.Sprint(b.rows))...)
}

func startup(b *bench, r *report) error {
	const genes = 20_000
	path := b.text(workload.Spec{Rows: genes, Seed: 1, Shape: workload.RNASeq})
	j := b.adjust("qscan", path, "genes.csv")
	j.reps = max(j.reps, 21)
	j.wantRows = genes
	if err := b.measure(r, j); err != nil {
		return err
	}
	r.atMost("Milliseconds", 1000*j.wall(), 50)
	return nil
}

func smallBudget(b *bench, r *report) error {
	path := b.gwas()
	roomy := b.adjust("file, default memory", path, "default.tsv")
	file := b.adjust("file, 64M", path, "file.tsv").within(64)
	pipe := b.adjust("pipe, 64M", "-", "pipe.tsv").within(64)
	pipe.stdin = func(w io.Writer) error { return copyFile(w, path) }
	file.sameAs, pipe.sameAs = roomy, roomy
	return b.measure(r, roomy, file, pipe)
}

func allSignals(b *bench, r *report) error {
	path := b.text(b.spec(workload.Signal))
	small := b.adjust("64M", path, "small.tsv").within(64)
	small.sameAs = b.adjust("default memory", path, "default.tsv")
	return b.measure(r, small.sameAs, small)
}

func oneRowGroup(b *bench, r *report) error {
	var jobs []*job
	for _, size := range []int64{parquetGroupRows, b.rows} {
		path := b.parquet(b.gwas(), size)
		label := fmt.Sprintf("row groups of %d, 256M", size)
		jobs = append(jobs, b.adjust(label, path, fmt.Sprintf("%d.parquet", len(jobs))).within(256))
	}
	if err := b.measure(r, jobs...); err != nil {
		return err
	}
	_, err := compareResults(jobs[0].output, jobs[1].output, b.rows)
	return err
}

// groupJobs returns a table with a gene column, and the jobs of adjusting it as a whole and by gene.
func (b *bench) groupJobs(groups int64) (path string, whole, byGene *job) {
	path = b.text(workload.Spec{Rows: b.rows, Seed: 1, Shape: workload.GWAS, Groups: groups})
	whole = b.adjust("ungrouped", path, "whole.tsv")
	byGene = b.adjust("--by gene", path, "by.tsv", "--by", "gene")
	whole.wantRows, byGene.wantRows = b.rows, b.rows
	return path, whole, byGene
}

func geneGroups(b *bench, r *report) error {
	path, whole, byGene := b.groupJobs(20_000)
	small := b.adjust("--by gene, 64M", path, "small.tsv", "--by", "gene").within(64)
	small.sameAs = byGene
	if err := b.measure(r, whole, byGene, small); err != nil {
		return err
	}
	r.ratioAtMost("Time over the ungrouped time", timeRatio(byGene, whole), 2)
	return nil
}

func millionGroups(b *bench, r *report) error {
	_, whole, byGene := b.groupJobs(1_000_000)
	return b.measure(r, whole, byGene.within(1024))
}

func thousandFiles(b *bench, r *report) error {
	paths := partsIn(b.smallFiles())
	file := filepath.Join(b.outDir, "joined.tsv")
	dir := filepath.Join(b.outDir, "each")
	joined := b.qscanJob("joined by -o", file, append([]string{"-o", file}, paths...))
	each := b.qscanJob("--out-dir", dir, append([]string{"--out-dir", dir}, paths...))
	for _, j := range []*job{joined, each} {
		j.argv = inShell(`ulimit -n 256 && exec "$@"`, j.within(1024).argv...)
	}
	if err := b.measure(r, joined, each); err != nil {
		return err
	}
	rows := b.rows / manyFiles * manyFiles
	return cmp.Or(checkRows(rows, file), checkRows(rows, partsIn(dir)...))
}

func eachMethod(b *bench, r *report) error {
	path := b.gwas()
	const methods = "bh by storey pfdr bky lfdr bonferroni sidak holm holm-sidak hochberg hommel kfwer pfer"
	var jobs []*job
	for method := range strings.FieldsSeq(methods) {
		jobs = append(jobs, b.adjust(method, path, "out.tsv", "-m", method).within(128))
	}
	if err := b.measure(r, jobs...); err != nil {
		return err
	}
	for _, j := range jobs[1:] {
		r.ratioAtMost("Time of "+j.label+" over that of bh", timeRatio(j, jobs[0]), 2)
	}
	return nil
}

func reportCost(b *bench, r *report) error {
	path := b.gwas()
	page := filepath.Join(b.outDir, "report.html")
	without := b.adjust("without", path, "without.tsv")
	with := b.adjust("--report", path, "with.tsv", "--report", page)
	with.sameAs = without
	if err := b.measure(r, without, with); err != nil {
		return err
	}
	size, err := fileSize(page)
	r.ratioAtMost("Time with the report over that without", timeRatio(with, without), 1.25)
	r.atMost("Page size, MB", size/1e6, 2)
	return err
}

func tenTimesTheRows(b *bench, r *report) error {
	spec := b.spec(workload.GWAS)
	spec.Rows *= 10
	small := b.adjust(fmt.Sprintf("%d rows", b.rows), b.gwas(), "small.tsv").within(64)
	large := b.adjust(fmt.Sprintf("%d rows", spec.Rows), b.text(spec), "large.tsv").within(64)
	large.reps = 1
	large.wantRows = spec.Rows
	if err := b.measure(r, small, large); err != nil {
		return err
	}
	r.ratioAtMost("Time for ten times the rows", timeRatio(large, small), 12)
	return nil
}
