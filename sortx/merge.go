package sortx

import (
	"context"
	"errors"
	"io"
	"math"
	"slices"
	"sort"

	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/ordered"
)

const (
	maxFanIn = 256
	// A cursor's buffers hold cursorKeys keys and cursorSegments segments.
	cursorKeys     = 16 << 10
	cursorSegments = 512
	cursorMemory   = cursorKeys*8 + cursorSegments*16
	chunkMemory    = localMemory + cacheKeys*(8+4)
)

// mergeRuns combines runs whose families are below families. More runs than the memory has buffers for
// are merged in several rounds.
func mergeRuns(ctx context.Context, runs []model.Run, families int, opt spill.Resources) (_ *model.Sorted, err error) {
	fanIn := int(min(max(opt.Memory*3/4/cursorMemory, 2), maxFanIn))
	pool := ordered.NewPool[chunk](int(min(int64(opt.Threads), opt.Memory/4/chunkMemory)))
	counts := make([]int64, families+1)
	for previous := newRunStore(opt.Space); ; {
		round := newRunStore(opt.Space)
		for batch := range slices.Chunk(runs, fanIn) {
			clear(counts)
			if err = mergeInto(ctx, pool, batch, round.keys, counts[1:]); err == nil {
				err = round.add(nil, families, func(g int) int64 { return counts[g+1] })
			}
			if err != nil {
				break
			}
		}
		if err = errors.Join(err, previous.close()); err != nil {
			return nil, errors.Join(err, round.close())
		}
		runs, previous = round.runs, round
		if len(runs) > 1 {
			continue
		}
		if err := round.index.Close(); err != nil {
			return nil, errors.Join(err, round.close())
		}
		for g := range families {
			counts[g+1] += counts[g]
		}
		return &model.Sorted{Keys: round.keys.All(), Starts: counts}, nil
	}
}

// A chunk is a cache-sized stretch of a merge. Sorting it again on a spare core is faster than
// merging its parts key by key on one.
type chunk struct {
	local
	keys []pvalue.Key
	ends []int32 // of the stretches that are sorted separately
}

func mergeInto(ctx context.Context, pool ordered.Pool[chunk], runs []model.Run, out *spill.Array[pvalue.Key],
	counts []int64) error {
	m := &merger{counts: counts}
	for _, run := range runs {
		keys := spill.NewCursor(run.Keys, cursorKeys)
		index := spill.NewCursor(run.Index, cursorSegments)
		m.sources = append(m.sources, &source{keys: keys, index: index})
	}
	return ordered.Run(ctx, pool, m.fill,
		ordered.Parallel(func(c *chunk) error {
			start := int32(0)
			for _, end := range c.ends {
				c.sort(c.keys[start:end])
				start = end
			}
			return nil
		}),
		ordered.InTurn(func(c *chunk) error { return out.Append(c.keys...) }))
}

// A merger cuts runs into chunks, each wholly before the next in the merged order.
type merger struct {
	sources []*source
	active  []*source // those with keys left in the current family
	left    int64     // keys of the current family
	counts  []int64
}

type source struct {
	keys    *spill.Cursor[pvalue.Key]
	index   *spill.Cursor[model.Segment]
	left    int64 // keys of the current family
	offered []pvalue.Key
}

func (m *merger) fill(c *chunk) error {
	if c.keys == nil {
		c.keys = make([]pvalue.Key, 0, cacheKeys)
	}
	c.keys, c.ends = c.keys[:0], c.ends[:0]
	for len(c.keys) < cacheKeys/2 {
		if m.left == 0 {
			if err := m.nextFamily(); err != nil {
				return err
			}
		}
		if m.left == 0 {
			break
		}
		if err := m.take(c); err != nil {
			return err
		}
		c.ends = append(c.ends, int32(len(c.keys)))
	}
	if len(c.keys) == 0 {
		return io.EOF
	}
	return nil
}

// nextFamily starts the smallest family that any run has left, if there is one.
func (m *merger) nextFamily() error {
	family := int64(math.MaxInt64)
	m.active = m.active[:0]
	for _, s := range m.sources {
		if s.index.Done() {
			continue
		}
		next, err := s.index.Peek(1)
		if err != nil {
			return err
		}
		if next[0].Family < family {
			family, m.active = next[0].Family, m.active[:0]
		}
		if next[0].Family == family {
			m.active = append(m.active, s)
		}
	}
	for _, s := range m.active {
		segment, err := s.index.Next()
		if err != nil {
			return err
		}
		s.left = segment.Len
		m.left += s.left
		m.counts[family] += s.left
	}
	return nil
}

// take moves some of the current family's smallest keys into c. Each run offers an equal number.
// The smallest last offer among runs that have more bounds what is safe to take.
func (m *merger) take(c *chunk) error {
	offer := int64(min((cacheKeys-len(c.keys))/len(m.active), cursorKeys/2))
	bound := pvalue.Missing
	for _, s := range m.active {
		keys, err := s.keys.Peek(int(min(offer, s.left)))
		if err != nil {
			return err
		}
		s.offered = keys
		if s.left > offer {
			bound = min(bound, keys[offer-1])
		}
	}
	for _, s := range m.active {
		keys := s.offered
		n := len(keys)
		if bound != pvalue.Missing {
			n = sort.Search(n, func(i int) bool { return keys[i] > bound })
		}
		c.keys = append(c.keys, keys[:n]...)
		s.keys.Skip(n)
		s.left -= int64(n)
		m.left -= int64(n)
	}
	return nil
}
