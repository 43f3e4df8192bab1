package reading

import (
	"bytes"
	"context"
	"fmt"

	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
)

// A listing is a side table that names things, such as groups or hits, and need not have p-values. Its
// selection has no p column, so its rows have no tests.
type listing struct {
	// choose returns the columns to read, of which there is at least one.
	choose func(*selection) ([]int, error)
	// add is given the trimmed cells of each row in those columns. If it is nil, no row is read.
	add func(b *model.Batch, row int, cells [][]byte) error

	roles []model.Role // one for each column
}

// read goes through the table at a path.
func (l *listing) read(ctx context.Context, res *job.Resources, path string) error {
	rules, _ := newRules(Options{AllRows: true}) // which are valid
	rules.listing = l
	var cells [][]byte
	_, err := visit(ctx, res, path, rules, model.Needs{HeadsOnly: l.add == nil}, func(b *model.Batch) (err error) {
		for row := 0; row < b.Rows && err == nil; row++ {
			cells = cells[:0]
			for _, role := range l.roles {
				cells = append(cells, bytes.TrimSpace(b.Label(role, row)))
			}
			err = l.add(b, row, cells)
		}
		return err
	})
	return err
}

func (l *listing) selectIn(s *selection) error {
	chosen, err := l.choose(s)
	if err != nil {
		return err
	}
	l.roles = nil
	for i, column := range chosen {
		l.roles = append(l.roles, model.Role(fmt.Sprint("listed column ", i)))
		s.labels[l.roles[i]] = column
	}
	s.want(chosen[0], asText) // every format finds its rows by the first wanted column
	return nil
}

// describeListing is describeText for a listing.
func describeListing(r *rules, file string, sample []byte) (*selection, model.Layout, error) {
	guess, err := r.hints().SniffListing(file, sample)
	if err != nil {
		return nil, model.Layout{}, err
	}
	s, err := selectColumns(r, model.Needs{}, file, guess.Names)
	if err != nil {
		return nil, model.Layout{}, err
	}
	guess.FindDecimalMark(s.wanted[0].Column)
	return s, guess.Layout, nil
}
