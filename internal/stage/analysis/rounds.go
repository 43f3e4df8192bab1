package analysis

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/pvalue"
	"github.com/qscan/qscan/internal/store/spill"
)

// A member is a test that a transform learns from, with the one number that it needs beside p.
type member struct {
	p      pvalue.Key
	x      float64
	family uint32
}

// A memberScan shows visit some members, a stretch at a time, and the same ones on every call.
type memberScan func(visit func([]member) error) error

// scanMembers returns the scan of the tests that have a p-value. Number gives the x of each test of a
// stretch, after the pass's own work.
func scanMembers(ctx context.Context, res *job.Resources, tests *model.Tests, p pass,
	number func(s *stretch, test int) float64) memberScan {
	return func(visit func([]member) error) error {
		gather := p
		gather.work = func(s *stretch) error {
			if p.work != nil {
				if err := p.work(s); err != nil {
					return err
				}
			}
			s.members = slices.Grow(s.members[:0], len(s.Keys))
			for i, key := range s.Keys {
				if key != pvalue.Missing {
					s.members = append(s.members, member{key, number(s, i), s.family(i)})
				}
			}
			return nil
		}
		gather.keep = func(s *stretch) error { return visit(s.members) }
		return gather.run(ctx, res, tests)
	}
}

// A round is the consecutive families, from first up to end, that are learned from at once.
type round struct{ first, end uint32 }

func (r round) has(family uint32) bool { return family >= r.first && family < r.end }

// mostPiles is how many scratch files the members are dealt into at once, and so how many rounds
// may read the same members.
const mostPiles = 8

// eachRound calls learn for some adjoining rounds in order, with a scan that has the round's members among
// others. Many rounds do not each read all members: those are dealt into piles, and the piles again,
// so that the work grows with the logarithm of the number of rounds.
func eachRound(ctx context.Context, res *job.Resources, rounds []round, scan memberScan,
	learn func(round, memberScan) error) error {
	if len(rounds) <= mostPiles {
		for _, r := range rounds {
			if err := learn(r, scan); err != nil {
				return err
			}
		}
		return nil
	}
	var piles []*pile
	for some := range slices.Chunk(rounds, (len(rounds)+mostPiles-1)/mostPiles) {
		piles = append(piles, &pile{rounds: some, members: job.NewArray[member](res, 0)})
	}
	if err := deal(scan, piles); err != nil {
		return err
	}
	for _, p := range piles {
		err := eachRound(ctx, res, p.rounds, p.scan(ctx), learn)
		if err := errors.Join(err, p.members.Close()); err != nil {
			return err
		}
	}
	return nil
}

// A pile holds the members of adjoining rounds.
type pile struct {
	rounds  []round
	members *spill.Array[member]
}

func deal(scan memberScan, piles []*pile) error {
	var appenders []*spill.Appender[member]
	for _, p := range piles {
		appenders = append(appenders, spill.NewAppender(p.members))
	}
	err := scan(func(members []member) error {
		for _, m := range members {
			to := len(piles) - 1
			for to > 0 && m.family < piles[to].rounds[0].first {
				to--
			}
			appenders[to].Add(m)
		}
		return nil
	})
	for _, appender := range appenders {
		err = cmp.Or(err, appender.Flush())
	}
	return err
}

func (p *pile) scan(ctx context.Context) memberScan {
	return func(visit func([]member) error) error {
		return p.members.All().Each(func(members []member) error {
			if err := context.Cause(ctx); err != nil {
				return err
			}
			return visit(members)
		})
	}
}
