package main

import "path/filepath"

const peersDir = "bench/peers"

// peer is another program's way of doing the job. Its script takes the input, the output and the p column.
type peer struct {
	name, label string
	script      string
	onlyText    bool
	slow        bool // runs once, whatever -reps is
}

var peers = []peer{
	{name: "polars", label: "Polars", script: "polars.js"},
	{name: "duckdb", label: "DuckDB", script: "duckdb.js", slow: true},
	{name: "datatable", label: "R data.table", script: "datatable.R", onlyText: true, slow: true},
}

// compressor is several times faster than any peer's own gzip writer.
const compressor = "igzip -1"

func (b *bench) peerJob(p peer, input, suffix, column string) *job {
	j := &job{label: p.label, output: filepath.Join(b.outDir, p.name+suffix), reps: b.reps}
	if p.slow {
		j.reps = 1
	}
	script := filepath.Join(peersDir, p.script)
	interpreter := map[string]string{".js": "node", ".R": "Rscript"}[filepath.Ext(script)]
	j.argv = []string{interpreter, script, input, j.output, column}
	if filepath.Ext(suffix) == ".gz" {
		j.label += ", piped into " + compressor
		pipeline := `"${@:2}" | ` + compressor + ` -c >"$1"`
		j.argv = inShell(pipeline, j.output, interpreter, script, input, "/dev/stdout", column)
	}
	return j
}

// peerJobs returns the job of each chosen peer that knows both formats.
func (b *bench) peerJobs(input, suffix, column string) (jobs []*job) {
	for _, p := range b.peers {
		if !p.onlyText || filepath.Ext(input) != ".parquet" && suffix != ".parquet" {
			jobs = append(jobs, b.peerJob(p, input, suffix, column))
		}
	}
	return jobs
}
