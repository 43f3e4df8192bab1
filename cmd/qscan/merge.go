package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/qscan/qscan/cmd/qscan/internal/slurm"
	"github.com/qscan/qscan/internal/cluster"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pipeline"
	"github.com/qscan/qscan/internal/stage/writing"
	"github.com/qscan/qscan/internal/store/fsys"
	"github.com/qscan/qscan/internal/sys/limits"
	"github.com/qscan/qscan/internal/sys/usage"
)

func newMergeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "merge SHARD... -o CURVE",
		Short: "Cluster step 2: analyse all shards together, and write their curve",
		Long: `Analyse the tests of all shards together, and write a curve that turns each p-value
into its results. The summary is the one that adjust gives for the same tables.

Scratch space takes 8 bytes a test, and twice that for many shards. --significant is
far quicker and needs little: it searches the shards, and merges only their smallest
p-values. If the methods do not allow that, the merge is a full one and says why.`,
		Example: `  qscan merge *.qshard -o all.qcurve
  qscan merge *.qshard -o all.qcurve -m bh,by --summary all.json --report all.html
  qscan merge *.qshard -o hits.qcurve --significant
  qscan merge --shards-from shards.txt -o all.qcurve`,
	}
	f := newJobFlags(cmd)
	f.requirePath(&f.request.Write.Path, "output", "o", "`path` of the curve")
	var list string
	f.bind(pipeline.Option{Name: slurm.ShardsFromFlag, Value: &list, IsPath: true,
		Usage: "`file` that lists further shards, one on each line or each ended by NUL; - is standard input"})
	f.bind(pipeline.Option{Name: "significant", Value: &f.request.Write.Significant,
		Usage: "write a curve for only the rows that the first method rejects; apply then needs --significant"})
	f.add(pipeline.Methods, pipeline.Counts, pipeline.Summary, pipeline.Strictness, pipeline.Resources)
	f.addHidden(pipeline.Covariates)
	cmd.RunE = f.runs(func(ctx context.Context, r pipeline.Request) (*writing.Summary, error) {
		if list != "" {
			listed, err := readList(list, r)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", model.FileAt(list).Name, err)
			}
			r.Inputs = append(r.Inputs, listed...)
		}
		if len(r.Inputs) == 0 {
			return nil, usage.Errorf("no shards; name them, or list them in a file for --%s", slurm.ShardsFromFlag)
		}
		return cluster.Merge(ctx, r)
	})
	return cmd
}

// readList returns the paths in a file.
func readList(path string, r pipeline.Request) ([]string, error) {
	source := r.Stdin
	if path != model.Stdin {
		file, err := os.Open(path)
		if err != nil {
			return nil, fmt.Errorf("%w; check the path", fsys.Cause(err))
		}
		defer func() { _ = file.Close() }() // it is only read
		source = file
	}
	most := max(r.Memory, limits.MinMemory) / 16 // a merge keeps many times its path for each shard
	text, err := io.ReadAll(io.LimitReader(source, most+1))
	if err != nil {
		return nil, fsys.Cause(err)
	}
	if int64(len(text)) > most {
		return nil, errors.New("this list is too long for --memory; raise that, or check that it is a list of shards")
	}
	paths := cluster.ParseList(string(text))
	if len(paths) == 0 {
		return nil, errors.New("this list has no shards; put one path on each line")
	}
	return paths, nil
}
