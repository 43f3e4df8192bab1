package qscan

import (
	"context"

	"github.com/qscan/qscan/internal/pipeline"
	"github.com/qscan/qscan/internal/stage/analysis"
	"github.com/qscan/qscan/internal/sys/usage"
)

// A ReplicateJob is what the command replicate does.
type ReplicateJob struct {
	// AdjustJob has the second study as its Input. The default method is bh, and the default estimator
	// lambda. It takes neither Permutations nor AutoGC.
	AdjustJob
	// HitsPath names the table of the first study's hits.
	HitsPath string
	// On holds "COL" or "COL=HITS_COL" for each column that must agree. By default these are the gene
	// and the variant, where both tables have them.
	On []string
}

// A ReplicateSummary is what [ReplicateHits] found.
type ReplicateSummary struct {
	Summary
	// Hits counts the distinct hits, and Found those that the inputs have, with or without a p-value.
	Hits, Found int64
	// Discoveries holds for each method the number of results at or below Alpha.
	Discoveries []int64
	// Pi1 is the share of hits that replicate in the first family, or NaN if it has no estimate.
	// SummaryPath gives that of every family.
	Pi1 float64
}

// ReplicateHits writes the inputs' rows that are hits of another study, adjusted among themselves. It
// fails as cleanly as [AdjustFiles].
func ReplicateHits(ctx context.Context, job ReplicateJob) (*ReplicateSummary, error) {
	if job.HitsPath == "" || job.Permutations != nil {
		return nil, usage.Errorf("a replication needs a HitsPath, and takes no Permutations")
	}
	r, err := job.request(analysis.ReplicationOptions())
	if err != nil {
		return nil, err
	}
	r.Command, r.Hits = "qscan.ReplicateHits", analysis.HitOptions{Path: job.HitsPath, On: job.On}
	s, err := pipeline.Replicate(ctx, r)
	if err != nil {
		return nil, err
	}
	hits, pi1 := s.Replication()
	return &ReplicateSummary{*summaryOf(s), hits, s.Found, s.Discoveries, pi1}, nil
}
