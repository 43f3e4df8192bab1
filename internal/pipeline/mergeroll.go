package pipeline

import (
	"crypto/sha256"
	"fmt"
	"slices"

	"github.com/qscan/qscan/internal/ingest"
	"github.com/qscan/qscan/internal/stepfile"
)

// A shardRoll lists the shards of a merge, and refuses one that does not belong with the others.
type shardRoll struct {
	options  ingest.Options
	paths    []string
	inputs   []stepfile.Input
	warnings []string

	// Each gives the index of a shard.
	byPlace   map[[sha256.Size]byte]int
	byName    map[string]int
	byContent map[stepfile.Content]int
}

func newShardRoll() *shardRoll {
	return &shardRoll{byPlace: map[[sha256.Size]byte]int{}, byName: map[string]int{}, byContent: map[stepfile.Content]int{}}
}

func (s *shardRoll) add(path string, h *stepfile.ShardHeader) error {
	if len(s.paths) == 0 {
		s.options = h.Options
	}
	if flag := differingFlag(s.options, h.Options); flag != "" {
		return fmt.Errorf("%s and %s were made with conflicting options: %s differs; give every 'qscan shard' the same flags", s.paths[0], path, flag)
	}
	in := h.Input
	if err := s.checkRepeat(path, in); err != nil {
		return err
	}
	s.byPlace[in.Place], s.byName[in.Name], s.byContent[in.Content] = len(s.paths), len(s.paths), len(s.paths)
	s.paths, s.inputs = append(s.paths, path), append(s.inputs, in)
	return nil
}

// checkRepeat tells one table given twice from two tables that happen to be equal, such as two
// without rows, by where they were and what they were called.
func (s *shardRoll) checkRepeat(path string, in stepfile.Input) error {
	placed, samePlace := s.byPlace[in.Place]
	named, sameName := s.byName[in.Name]
	twin, sameContent := s.byContent[in.Content]
	twice := func(other int) error {
		return fmt.Errorf("%s and %s are both shards of %s, whose tests would count twice; give one of them", s.paths[other], path, in.Name)
	}
	switch {
	case samePlace && s.inputs[placed].Content == in.Content:
		return twice(placed)
	case samePlace:
		return fmt.Errorf("%s and %s are shards of two versions of %s; delete the older shard, or give different tables different paths",
			s.paths[placed], path, in.Name)
	case sameName && s.inputs[named].Content == in.Content && in.Rows > 0:
		return twice(named)
	case sameName && s.options.PerFile:
		return fmt.Errorf("%s and %s are shards of different tables called %s, which --per-file cannot tell apart; name each with its folder in 'qscan shard'",
			s.paths[named], path, in.Name)
	case sameContent && in.Rows > 0 && !s.options.PerFile && s.warnings == nil:
		s.warnings = []string{fmt.Sprintf("%s and %s have the same content, and both are counted; if one is a copy, merge again without %s",
			s.inputs[twin].Name, in.Name, path)}
	}
	return nil
}

// differingFlag returns "" if the stored options are the same.
func differingFlag(a, b ingest.Options) string {
	for _, option := range []struct {
		flag string
		same bool
	}{
		{"--p-col", slices.Equal(a.PColumns, b.PColumns)},
		{"--p-scale", a.Scale == b.Scale},
		{"--by", slices.Equal(a.By, b.By)},
		{"--per-file", a.PerFile == b.PerFile},
		{"--where", slices.Equal(a.Where, b.Where)},
		{"--all-rows", a.AllRows == b.AllRows},
		{"--sep", a.Sep == b.Sep},
		{"--no-header", a.NoHeader == b.NoHeader},
		{"--allow-missing-eof", a.AllowMissingEOF == b.AllowMissingEOF},
	} {
		if !option.same {
			return option.flag
		}
	}
	return ""
}
