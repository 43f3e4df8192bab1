package analysis

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strconv"

	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/stage/reading"
	"github.com/qscan/qscan/internal/sys/message"
	"github.com/qscan/qscan/internal/sys/usage"
)

// sizeBytes is kept for each family under --tests-from.
const sizeBytes = 8

// familySizes are the true numbers of tests that the user has given.
type familySizes struct {
	all int64 // from --tests

	// The rest are from --tests-from.
	index   *model.Index
	table   string
	remark  string
	ofGroup []int64
	// ofTable holds one for each table of a tableSet, which also counts the groups that have no rows.
	ofTable []reading.CountTotal
}

// of returns a family's true number of tests, or 0 if that is the number of its p-values.
func (s *familySizes) of(family int) int64 {
	if s.ofGroup == nil {
		return s.all
	}
	return s.ofGroup[family/s.index.Width]
}

// check refuses a family that has more p-values than --tests-from gives it tests.
func (s *familySizes) check(family int, listed int64) error {
	if s.ofGroup == nil || s.of(family) >= listed {
		return nil
	}
	return s.index.InFamily(uint32(family), fmt.Errorf("%s gives it %s tests, but it has %s p-values; "+
		"the count must include every test, listed or not",
		s.table, message.Count(s.of(family)), message.Count(listed)))
}

// sizesFlag returns the flag that gives the true numbers of tests, or "".
func (o Options) sizesFlag() string {
	switch {
	case o.TestsFrom != "":
		return "--tests-from"
	case o.Tests > 0:
		return "--tests"
	}
	return ""
}

func (a *Adjust) checkSizes() error {
	if a.options.Tests > 0 && a.options.TestsFrom != "" {
		return usage.Errorf("give --tests or --tests-from, not both")
	}
	return nil
}

func checkCountedGroups(by []string) error {
	if len(by) == 0 {
		return usage.Errorf("--tests-from counts the tests of groups, such as genes; name their column with --by " +
			"(in cluster steps, to shard), or give one number with --tests")
	}
	return nil
}

// CheckCounts refuses, before the inputs are read, a table of --tests-from that could not serve them.
// It leaves to readSizes a pipe, and columns that are given by their numbers in the inputs.
func (a *Adjust) CheckCounts(ctx context.Context, read reading.Options) error {
	path := a.options.TestsFrom
	if path == "" {
		return nil
	}
	isNumber := func(name string) bool {
		_, err := strconv.Atoi(name)
		return err == nil
	}
	info, err := os.Stat(path)
	isFile := path != model.Stdin && err == nil && info.Mode().IsRegular()
	if err := checkCountedGroups(read.By); err != nil || !isFile || slices.ContainsFunc(read.By, isNumber) {
		return err
	}
	return reading.CheckCounts(ctx, a.res, path, read.By, read.PerFile || read.AllSheets)
}

// readSizes returns those of an Index whose groups have their last numbers. The table of --tests-from is
// read at the first call.
func (a *Adjust) readSizes(ctx context.Context, index *model.Index) (*familySizes, error) {
	if a.options.TestsFrom == "" {
		return &familySizes{all: a.options.Tests}, nil
	}
	if a.sizes != nil && a.sizes.index == index {
		return a.sizes, nil
	}
	if err := checkCountedGroups(index.By); err != nil {
		return nil, err
	}
	counts, err := reading.ReadCounts(ctx, a.res, a.options.TestsFrom, index.By, index.PerFile)
	if err != nil {
		return nil, err
	}
	a.sizes, err = sizesFrom(counts, index)
	return a.sizes, err
}

func sizesFrom(counts *reading.Counts, index *model.Index) (*familySizes, error) {
	tables := tablesOf(index)
	s := &familySizes{
		index: index, table: counts.Name, ofGroup: make([]int64, index.FamilyCount()/index.Width),
		ofTable: make([]reading.CountTotal, tables.count),
	}
	var lacking []uint32
	for _, group := range index.GroupOrder() {
		labels, listed := index.Labels(group), false
		if s.ofGroup[group], listed = counts.Of(labels); !listed {
			lacking = append(lacking, group)
		}
		for column := range index.Width {
			s.ofTable[tables.of(int(group)*index.Width+column)] = counts.TotalBeside(labels)
		}
	}
	if lacking != nil {
		first := index.Describe(lacking[0] * uint32(index.Width))
		first.Column = ""
		return nil, fmt.Errorf("%s lacks %s of the %s groups, first %s; it must list every group, "+
			"spelled as in the tables", counts.Name, message.Count(len(lacking)), message.Count(index.Groups.Len()),
			message.Quote(first.Key()))
	}
	var all reading.CountTotal
	for table := 0; table < tables.count; table += index.Width {
		all.Groups += s.ofTable[table].Groups
		all.Tests += s.ofTable[table].Tests
	}
	s.remark = fmt.Sprintf("%s tests in %s groups (column %q of %s)", message.Count(int64(min(all.Tests, 1<<62))),
		message.Count(all.Groups), counts.Column, counts.Name)
	return s, nil
}

func (s *familySizes) describe(fit *model.Fit) {
	if s.ofGroup != nil && len(fit.Order) > 0 {
		fit.Remark("counts", s.remark)
	}
	for _, total := range s.ofTable {
		fit.Totals.Counted += total.Groups
	}
}
