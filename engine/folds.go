package engine

import (
	"io"
	"math"
	"slices"

	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/spill"
)

// dealtGroups is how many groups are dealt to the folds in turn, so that a few fill them evenly.
const dealtGroups = 60

// foldGroups holds the least values of --folds-by in a family, as ascending order keys. They do not
// depend on the order of the rows.
type foldGroups []pvalue.Key

// isDrawn reports whether a value of the fold column says that its table has no such column.
func isDrawn(x float64) bool { return math.IsNaN(x) && !model.IsLabel(x) }

func (g *foldGroups) note(key pvalue.Key) {
	if len(*g) > 0 && (*g)[lastAtMost(*g, key)] == key {
		return
	}
	if at, _ := slices.BinarySearch(*g, key); at < dealtGroups {
		*g = slices.Insert((*g)[:min(len(*g), dealtGroups-1)], at, key)
	}
}

func (g foldGroups) foldOf(key pvalue.Key) int {
	if at := lastAtMost(g, key); g[at] == key {
		return at % model.Folds
	}
	return drawnFold(uint64(key))
}

func drawnFold(seed uint64) int { return int(model.Scramble(seed) % model.Folds) }

// placedRows is storedRows that also gives the first row's place in the inputs, which the order of
// arrival does not change. Under --per-file it is the place in its own table.
func placedRows(tests *model.Tests, n int) func(*stretch) error {
	var places []int64 // of each part's next row
	var place int64
	for i, in := range tests.Inputs {
		if tests.PerFile && i > 0 && in.TableName() != tests.Inputs[i-1].TableName() {
			place = 0
		}
		for _, part := range in.Parts {
			places = append(places, place)
			place += part.Rows
		}
	}
	blocks := spill.NewCursor(tests.Blocks, 256)
	var rest model.Block
	if tests.InMemory() {
		places, rest.Rows = []int64{0}, uint32(tests.Rows)
	}
	return func(s *stretch) (err error) {
		for rest.Rows == 0 {
			if blocks.Done() {
				return io.EOF
			}
			if rest, err = blocks.Next(); err != nil {
				return err
			}
		}
		s.rows, s.place = rest, places[rest.Part]
		s.rows.Rows = min(rest.Rows, uint32(n))
		rest.Rows -= s.rows.Rows
		rest.FirstRow += int64(s.rows.Rows)
		places[rest.Part] += int64(s.rows.Rows)
		return nil
	}
}
