package output

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"text/tabwriter"
	"unicode"

	"github.com/qscan/qscan/internal/ingest"
	"github.com/qscan/qscan/internal/pvalue"
)

// Brief returns the few lines that close a job.
func (s *Summary) Brief() string {
	var b strings.Builder
	line := func(label, format string, args ...any) {
		fmt.Fprintf(&b, "%-13s%s\n", label+":", fmt.Sprintf(format, args...))
	}
	line("column", "%s", DescribeColumns(s.Columns))
	tests := Count(s.Tests)
	if s.Families > 1 {
		tests += " in " + Count(s.Families) + " families"
	}
	if s.Listed < s.Tests {
		tests += " (" + Count(s.Listed) + " listed)"
	}
	if tests += ", " + Count(s.Missing) + " missing"; s.Excluded > 0 {
		tests += ", " + Count(s.Excluded) + " excluded by --where"
	}
	line("tests", "%s", tests)
	if s.Listed == 0 {
		return b.String()
	}
	pi0 := fmt.Sprintf("%.3f", s.MinPi0)
	if most := fmt.Sprintf("%.3f", s.MaxPi0); most != pi0 {
		pi0 += " to " + most
	}
	line("pi0", "%s (%s)", pi0, s.Plan.Pi0Method())
	var found []string
	for i, method := range s.Plan.Columns {
		found = append(found, method.Name+" "+Count(s.Discoveries[i]))
	}
	line("discoveries", "%s (at %g)", strings.Join(found, ", "), s.Plan.Alpha)
	return b.String()
}

// DescribeColumns says which columns were read, and on which scales.
func DescribeColumns(columns []ingest.PColumn) string {
	const most = 6
	var list []string
	for _, c := range columns[:min(len(columns), most)] {
		kind := "scale " + c.Scale.String()
		if c.Scale.IsStatistic() {
			kind = "statistic, tail " + c.Scale.String()
		}
		list = append(list, fmt.Sprintf("%s (%s)", printable(c.Name), kind))
	}
	if len(columns) > most {
		list = append(list, "and more")
	}
	return strings.Join(list, ", ")
}

// Full returns Brief, then a table of the first families, then details if there are only a few.
func (s *Summary) Full() string {
	const detailed = 3
	var b strings.Builder
	b.WriteString(s.Brief())
	if s.Families > 1 {
		s.writeFamilies(&b)
	}
	for _, d := range s.Shown {
		if s.Families <= detailed && d.Listed > 0 {
			s.writeDetail(&b, d)
		}
	}
	return b.String()
}

func (s *Summary) writeFamilies(b *strings.Builder) {
	rows := [][]string{{"family", "tests", "missing", "min p", "pi0", "lambda_gc"}}
	for _, method := range s.Plan.Columns {
		rows[0] = append(rows[0], method.Name)
	}
	for _, d := range s.Shown {
		row := []string{printable(d.Key()), Count(d.Tests), Count(d.Missing), Short(d.MinP), ratio(d.EstimatedPi0()), ratio(d.LambdaGC)}
		for _, outcome := range d.Outcomes {
			row = append(row, Count(outcome.Discoveries))
		}
		rows = append(rows, row)
	}
	writeTable(b, rows)
	if more := s.Families - len(s.Shown); more > 0 {
		fmt.Fprintf(b, "and %s more; --json lists them all\n", Count(more))
	}
}

func (s *Summary) writeDetail(b *strings.Builder, d *Detail) {
	if s.Families > 1 {
		fmt.Fprintf(b, "\nfamily:      %s\n", printable(d.Key()))
	}
	fmt.Fprintf(b, "min p:       %s\nlambda_gc:   %s\n", Short(d.MinP), ratio(d.LambdaGC))
	outcomes := [][]string{{fmt.Sprintf("at %g", s.Plan.Alpha), "discoveries", "p cutoff", "expected false"}}
	counts := [][]string{{"at most"}, {"p"}}
	for i, method := range s.Plan.Columns {
		o := d.Outcomes[i]
		outcomes = append(outcomes, []string{method.Name, Count(o.Discoveries), Short(o.Cutoff), Short(d.ExpectedFalse(o))})
		counts = append(counts, []string{method.Name})
	}
	for i, cutoff := range Cutoffs {
		counts[0] = append(counts[0], fmt.Sprint(cutoff))
		for row := range d.Counts {
			counts[1+row] = append(counts[1+row], Count(d.Counts[row][i]))
		}
	}
	writeTable(b, outcomes)
	writeTable(b, counts)
	const barWidth = 50
	b.WriteString("\np-value histogram\n")
	tallest, bins := slices.Max(d.Histogram[:]), float64(len(d.Histogram))
	for i, n := range d.Histogram {
		bar := strings.Repeat("#", int((n*barWidth+tallest-1)/tallest))
		fmt.Fprintf(b, "%.2f-%.2f  %-*s  %s\n", float64(i)/bins, float64(i+1)/bins, barWidth, bar, Count(n))
	}
}

func writeTable(b *strings.Builder, rows [][]string) {
	b.WriteByte('\n')
	table := tabwriter.NewWriter(b, 0, 0, 3, ' ', 0)
	for _, row := range rows {
		_, _ = fmt.Fprintln(table, strings.Join(row, "\t")) // a Builder cannot fail
	}
	_ = table.Flush()
}

// Short writes a p-value or an expected count with three digits, or as a whole number from 100.
func Short(k pvalue.Key) string {
	if x := k.Float(); x >= 100 && x < 1e15 {
		return Count(int64(math.Round(x)))
	}
	return string(k.Append(nil, 3))
}

func ratio(x float64) string {
	if math.IsNaN(x) {
		return "NA"
	}
	return fmt.Sprintf("%.3f", x)
}

// printable keeps a table's text from driving the terminal.
func printable(text string) string {
	if text == "" || len(text) > 200 || strings.ContainsFunc(text, func(c rune) bool { return !unicode.IsPrint(c) || c == unicode.ReplacementChar }) {
		return ingest.Quote([]byte(text))
	}
	return text
}
