package output

import (
	"fmt"
	"math"
	"strings"

	"github.com/qscan/qscan/internal/engine"
	"github.com/qscan/qscan/internal/ingest"
	"github.com/qscan/qscan/internal/pvalue"
)

// A Summary is what a job found. Its size does not grow with the rows or the families.
type Summary struct {
	Command string
	Inputs  []string
	Plan    *engine.Plan
	// Columns holds each different column of p-values that was read.
	Columns []ingest.PColumn
	// By names the columns that define the groups.
	By []string

	Families                               int
	Rows, Tests, Listed, Missing, Excluded int64
	// Discoveries holds the total of each method.
	Discoveries    []int64
	MinPi0, MaxPi0 float64
	// Shown holds the first families, in the order of their first rows.
	Shown []*Detail
	// Notes are warnings about the input as a whole.
	Notes []string

	findings [engine.FindingKinds]struct {
		families int
		first    string
	}
}

// A Family is one family's part of a summary.
type Family struct {
	// File is set if each file is its own family, Group holds the value of each By column, and
	// Column is set if there are several columns of p-values.
	File, Column string
	Group        []string
	Missing      int64
	engine.Figures
	// Outcomes holds one for each method.
	Outcomes []engine.Outcome
}

// Key names the family. It is "all" for the only one of a job without groups.
func (f *Family) Key() string {
	var parts []string
	if f.File != "" {
		parts = append(parts, f.File)
	}
	if parts = append(parts, f.Group...); f.Column != "" {
		parts = append(parts, f.Column)
	}
	if parts == nil {
		return "all"
	}
	return strings.Join(parts, "/")
}

// EstimatedPi0 is Pi0, or NaN for a family without p-values.
func (f *Family) EstimatedPi0() float64 {
	if f.Listed == 0 {
		return math.NaN()
	}
	return f.Pi0
}

// Cutoffs are the levels that people ask about.
var Cutoffs = [...]float64{0.0001, 0.001, 0.01, 0.025, 0.05, 0.1}

// A Detail is a Family with the figures that are worked out for only a few.
type Detail struct {
	Family
	Histogram [20]int64
	// Counts holds the number of values at or below each of Cutoffs: first of the p-values, then
	// for each method.
	Counts [][len(Cutoffs)]int64
}

// Measure fills in what d adds to its Family.
func (d *Detail) Measure(f *engine.Family) {
	f.Histogram(d.Histogram[:])
	d.Counts = make([][len(Cutoffs)]int64, 1+len(f.Constants))
	for i, cutoff := range Cutoffs {
		d.Counts[0][i] = f.CountAtMost(pvalue.FromFloat(cutoff))
		for method := range f.Constants {
			d.Counts[1+method][i] = f.Outcome(method, cutoff).Discoveries
		}
	}
}

// Add counts a family in the totals.
func (s *Summary) Add(f *Family) {
	if s.Families++; s.Families == 1 {
		s.Discoveries = make([]int64, len(f.Outcomes))
	}
	if f.Listed > 0 {
		if s.Listed == 0 {
			s.MinPi0, s.MaxPi0 = f.Pi0, f.Pi0
		}
		s.MinPi0, s.MaxPi0 = min(s.MinPi0, f.Pi0), max(s.MaxPi0, f.Pi0)
	}
	s.Tests, s.Listed, s.Missing = s.Tests+f.Tests, s.Listed+f.Listed, s.Missing+f.Missing
	for i, outcome := range f.Outcomes {
		s.Discoveries[i] += outcome.Discoveries
	}
	for kind := range s.findings {
		if tally := &s.findings[kind]; f.Findings.Has(kind) {
			if tally.families++; tally.families == 1 {
				tally.first = f.Key()
			}
		}
	}
}

// Warnings returns the Notes, and each finding once with the number of families that have it.
func (s *Summary) Warnings() []string {
	warnings := append([]string{}, s.Notes...)
	for kind, tally := range s.findings {
		text, first := engine.FindingText(kind), ingest.Quote([]byte(tally.first))
		switch {
		case tally.families == 0:
		case s.Families == 1:
			warnings = append(warnings, text)
		case tally.families == 1:
			warnings = append(warnings, fmt.Sprintf("in family %s, %s", first, text))
		default:
			warnings = append(warnings, fmt.Sprintf("in %s of %s families (first %s), %s", Count(tally.families), Count(s.Families), first, text))
		}
	}
	return warnings
}

// Count writes a number with commas between thousands.
func Count[N int | int64](n N) string {
	text := fmt.Sprint(n)
	for at := len(text) - 3; at > 0; at -= 3 {
		text = text[:at] + "," + text[at:]
	}
	return text
}
