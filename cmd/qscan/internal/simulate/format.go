package simulate

import (
	"encoding/json"
	"fmt"
	"math"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/qscan/qscan/internal/sys/message"
	"github.com/qscan/qscan/internal/sys/version"
)

// Texts returns the value and its error, rounded to the error's second digit, or "NA".
func (e Estimate) Texts() (value, standardError string) {
	decimals := 4
	if e.Error > 0 {
		decimals = min(max(1-int(math.Floor(math.Log10(e.Error))), 0), 12)
	}
	text := func(x float64) string {
		if math.IsNaN(x) {
			return "NA"
		}
		return strconv.FormatFloat(x, 'f', decimals, 64)
	}
	return text(e.Value), text(e.Error)
}

// Describe returns the study's design in a few sentences.
func (s Study) Describe() string {
	sides := "one-sided"
	if s.TwoSided {
		sides = "two-sided"
	}
	design := fmt.Sprintf("%s %s normal tests: %s nulls, and %s signals with an effect of %g standard errors.\n",
		message.Count(s.Tests), sides, message.Count(s.Nulls()), message.Count(s.Tests-s.Nulls()), s.Effect)
	if s.procedures() != nil {
		design = s.describeUnits(sides)
	}
	return design + fmt.Sprintf(
		"%s repetitions from seed %d, at alpha %g; k-FWER is the chance that false positives exceed %d.",
		message.Count(s.Reps), s.Seed, s.Stats.Alpha, s.Stats.Tolerate)
}

// Text returns a table for each correlation.
func (r *Result) Text() string {
	var b strings.Builder
	b.WriteString(r.Describe() + "\nUnder each rate is its Monte Carlo standard error.\n")
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	for _, scenario := range r.Scenarios {
		lines := fmt.Sprintf("\nrho %g", scenario.Rho)
		for _, measure := range measures {
			lines += "\t" + measure.Label
		}
		for m, rates := range scenario.Rates {
			values, errors := r.Methods[m], "  +/-"
			for _, estimate := range rates.List() {
				value, standardError := estimate.Texts()
				values, errors = values+"\t"+value, errors+"\t"+standardError
			}
			lines += "\n" + values + "\n" + errors
		}
		_, _ = fmt.Fprintln(table, lines) // a Builder cannot fail
	}
	_ = table.Flush()
	return b.String()
}

// MarshalJSON writes null for NaN.
func (e Estimate) MarshalJSON() ([]byte, error) {
	object := map[string]any{"value": nil, "se": nil}
	if !math.IsNaN(e.Value) {
		object["value"] = e.Value
	}
	if !math.IsNaN(e.Error) {
		object["se"] = e.Error
	}
	return json.Marshal(object)
}

// JSON returns the design and the rates as one object.
func (r *Result) JSON(command string) (string, error) {
	var results []map[string]any
	for _, scenario := range r.Scenarios {
		for m, rates := range scenario.Rates {
			result := map[string]any{"rho": scenario.Rho, "method": r.Methods[m]}
			for i, estimate := range rates.List() {
				result[measures[i].Key] = estimate
			}
			results = append(results, result)
		}
	}
	text, err := json.MarshalIndent(map[string]any{
		"format_version": 1, "qscan_version": version.String(), "command": command,
		"tests": r.Tests, "nulls": r.Nulls(), "effect": r.Effect, "two_sided": r.TwoSided, "reps": r.Reps,
		"seed": r.Seed, "genes": r.Genes, "loci": r.Loci, "linkage": r.Linkage,
		"alpha": r.Stats.Alpha, "tolerate": r.Stats.Tolerate, "estimator": r.Stats.Pi0, "results": results,
	}, "", "  ")
	return string(text) + "\n", err
}
