package ingest

import (
	"bytes"
	"math"
	"slices"
	"strings"

	"github.com/qscan/qscan/internal/fault"
	"github.com/qscan/qscan/internal/pvalue"
)

// A condition is one --where.
type condition struct {
	text, column, operator string
	words                  []string  // the values of = and !=
	numbers                []float64 // the values that are numbers
}

func parseCondition(text string) (condition, error) {
	at := strings.IndexAny(text, "=!<>")
	c := condition{text: text}
	for _, operator := range []string{"==", "!=", "<=", ">=", "=", "<", ">"} {
		if at > 0 && strings.HasPrefix(text[at:], operator) {
			c.column, c.operator = strings.TrimSpace(text[:at]), operator
			break
		}
	}
	if c.operator == "" {
		return c, fault.Usagef("--where %q is not a condition; write COLUMN=A,B or use !=, <, <=, > or >=, in quotes", text)
	}
	for word := range strings.SplitSeq(text[at+len(c.operator):], ",") {
		word = strings.Trim(strings.TrimSpace(word), `"'`)
		c.words = append(c.words, word)
		// Whole numbers from 2^53 are identifiers that a float64 would confuse.
		if x, ok := parseNumber([]byte(word), false); ok && !math.IsNaN(x) && (c.orders() || math.Abs(x) < 1<<53) {
			c.numbers = append(c.numbers, x)
		}
	}
	if c.orders() && (len(c.words) != 1 || len(c.numbers) != 1) {
		return c, fault.Usagef("--where %q: %s needs one number, written with a decimal point", text, c.operator)
	}
	return c, nil
}

// parseNumber keeps a number such as 1e-400 above 0.
func parseNumber(cell []byte, decimalComma bool) (float64, bool) {
	x, ok := pvalue.ParseNumber(cell, decimalComma)
	if ok && x == 0 {
		if key, status := pvalue.Plain.Parse(cell, decimalComma); status == pvalue.Valid && key != pvalue.Zero {
			x = math.SmallestNonzeroFloat64
		}
	}
	return x, ok
}

func (c *condition) orders() bool { return c.operator[0] == '<' || c.operator[0] == '>' }

// holds tests a cell. It is not valid if the operator needs a number and the cell is other text.
func (c *condition) holds(cell []byte, decimalComma bool) (holds, valid bool) {
	x, isNumber := math.NaN(), false
	if len(c.numbers) > 0 {
		x, isNumber = parseNumber(cell, decimalComma)
	}
	switch c.operator { // a missing number is NaN, which fails every ordering
	case "<":
		return x < c.numbers[0], isNumber
	case "<=":
		return x <= c.numbers[0], isNumber
	case ">":
		return x > c.numbers[0], isNumber
	case ">=":
		return x >= c.numbers[0], isNumber
	}
	cell = bytes.TrimSpace(cell)
	equal := isNumber && slices.Contains(c.numbers, x) ||
		slices.ContainsFunc(c.words, func(word string) bool { return word == string(cell) || word == "NA" && len(cell) == 0 })
	return equal == (c.operator != "!="), true
}
