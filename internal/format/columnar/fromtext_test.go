package columnar

import (
	"bytes"
	"cmp"
	"context"
	"io"
	"math"
	"math/big"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/qscan/qscan/internal/format/delimited"
)

func convertText(t *testing.T, table TextTable, j *job) []byte {
	t.Helper()
	var b bytes.Buffer
	check(t, WriteText(context.Background(), &b, table, j.options()))
	return b.Bytes()
}

func TestInferenceNeverChangesAValue(t *testing.T) {
	const null = "(null)"
	for _, c := range []struct{ cells, typ, values string }{
		{"1|-2|NA|| 3 ", "int64", "1|-2|" + null + "|" + null + "|3"},
		{"9223372036854775807|0", "int64", ""},
		{"1|0.5|.|1E-5|-Inf|.25", "float64", "1|0.5|" + null + "|1e-05|-Inf|0.25"},
		{"0.10000000000000001|1.000000000000000056e-01|4.94066e-324|0e-999", "float64", "0.1|0.1|5e-324|0"},
		{"1|X", "utf8", ""},
		{"1|007", "utf8", ""},
		{"1|+5", "utf8", ""},
		{"1|0x10|1_000", "utf8", ""},
		{"1|10000000000000000000", "utf8", ""},
		{"0.5|9007199254740993", "utf8", ""},
		{"0.5|1e-400", "utf8", ""},
		{"0.5|3e-324", "utf8", ""},
		{"0.5|1e400", "utf8", ""},
		{"0.5|0.12345678901234567890123", "utf8", ""},
		{"0.5|<2.2e-16", "utf8", ""},
		{"TP53|NA|None|.|", "utf8", "TP53|NA|None|.|" + null},
		{"NA|None", "utf8", ""},
		{"caf\xe9|1", "binary", "Y2Fm6Q==|MQ=="},
	} {
		var rows [][]string
		for cell := range strings.SplitSeq(c.cells, "|") {
			rows = append(rows, []string{cell})
		}
		if c.values == "" {
			c.values = c.cells
		}
		for _, format := range allFormats {
			got := decode(t, convertText(t, textTable([]string{"x"}, rows, 2, false), &job{format: format}))
			if typ, values := got.Column(0).DataType().Name(), strings.Join(spelled(got, 0), "|"); typ != c.typ || values != c.values {
				t.Errorf("%q as %v became %s %q", c.cells, format, typ, values)
			}
		}
	}
}

func TestDecimalComma(t *testing.T) {
	table := textTable([]string{"p", "thousands"}, [][]string{{"0,5", "1.000"}, {"1,5e-3", "2"}}, 2, false)
	table.DecimalComma = true
	if got := mustRender(t, convertText(t, table, &job{format: Parquet})); got != "0.5\t1.000\t0\t0\n0.0015\t2\t1\tNA\n" {
		t.Errorf("got %q", got)
	}
}

func TestNamesAreMadeUsable(t *testing.T) {
	got := usableNames([]string{"", "a", "a", "a_2", "caf\xe9", "column_1", "a"}, added)
	if want := []string{"column_1_2", "a", "a_3", "a_2", "café", "column_1", "a_4"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func numberedRows(n int) [][]string {
	rows := make([][]string, n)
	for i := range rows {
		rows[i] = []string{"1", strconv.Itoa(i * 7919)}
	}
	rows[n-1][0] = "X"
	return rows
}

func TestTextIsTypedOverAllRowsWhateverItsBatches(t *testing.T) {
	rows := numberedRows(30003)
	var want []string
	for i, row := range rows {
		if isKept(i) {
			want = append(want, row[1])
		}
	}
	for _, format := range allFormats {
		write := func(step, threads int) []byte {
			return convertText(t, textTable([]string{"chr", "pos"}, rows, step, true), &job{format: format, filtered: true, threads: threads})
		}
		output := write(8192, 2)
		got := decode(t, output)
		if got.Column(0).DataType().Name() != "utf8" || got.Column(1).DataType().Name() != "int64" || !slices.Equal(spelled(got, 1), want) {
			t.Errorf("%v: got %v", format, got.Schema())
		}
		if !bytes.Equal(output, write(1000, 1)) {
			t.Errorf("%v depends on how the rows arrive", format)
		}
	}
}

func TestTextThatChangesBetweenPasses(t *testing.T) {
	rows := [][]string{{"1"}}
	table := textTable([]string{"x"}, rows, 1, false)
	read := table.Read
	table.Read = func(use func(NextTextBlock) error) error {
		defer func() { rows[0][0] = "one" }()
		return read(use)
	}
	wantError(t, WriteText(context.Background(), io.Discard, table, (&job{format: Parquet}).options()), "changed")
}

func TestEveryPrintedFloatIsAFloat(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := math.Float64frombits(rapid.Uint64Range(0, 0x7fefffffffffffff).Draw(t, "bits"))
		for _, precision := range []int{-1, 16, 18} {
			if cell := strconv.FormatFloat(v, 'e', precision, 64); classify([]byte(cell), false)&asFloat == 0 {
				t.Fatalf("%s is not taken for a float", cell)
			}
		}
	})
}

// What is taken for a number parses, to within its last digit.
func FuzzClassify(f *testing.F) {
	for _, seed := range []string{"-12", "1.5e-7", "9007199254740993", "1e-400", "1.e+", "-.0"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, cell string) {
		fits := classify([]byte(cell), false)
		if v, err := strconv.ParseInt(cell, 10, 64); fits&asInteger != 0 && (err != nil || strconv.FormatInt(v, 10) != cell) {
			t.Fatalf("%q is taken for an integer", cell)
		}
		v, err := strconv.ParseFloat(cell, 64)
		if fits&asFloat == 0 || math.IsInf(v, 0) && err == nil {
			return
		}
		if own, _ := parseFloat([]byte(cell), false); math.Float64bits(own) != math.Float64bits(v) {
			t.Fatalf("%q is read as %v", cell, own)
		}
		exact, _, _ := big.ParseFloat(cell, 10, 200, big.ToNearestEven)
		if err != nil || (v == 0) != (exact.Sign() == 0) {
			t.Fatalf("%q is taken for the float %v", cell, v)
		}
	})
}

func checkShortNumber(t *testing.T, cell string) (isShort bool) {
	t.Helper()
	const around = "9999999999999.9-"
	text, span := []byte(around+cell+around), delimited.Span{Start: 16, End: uint32(16 + len(cell))}
	n, twins := scanShort(text, span, '.'), make([]shortNumber, 2)
	if scanShorts(twins, text, []delimited.Span{{End: 1}, {}, span}, 2, '.'); twins[0] != notShort || twins[1] != n {
		t.Fatalf("%q is read as %x, and by the portable code as %x", cell, twins, n)
	}
	if n == notShort {
		return false
	}
	want, err := strconv.ParseFloat(cell, 64)
	fits := classify([]byte(cell), false)
	if err != nil || math.Float64bits(n.float()) != math.Float64bits(want) || fits&asFloat == 0 {
		t.Fatalf("%q is read as %v", cell, n.float())
	}
	if n.isInteger() != (fits&asInteger != 0) || n.isInteger() && strconv.FormatInt(n.integer(), 10) != cell {
		t.Fatalf("%q is read as the integer %d: %v", cell, n.integer(), n.isInteger())
	}
	return true
}

func TestShortNumbersMatchStrconv(t *testing.T) {
	const alphabet = "000123456789012345678901234567899..-e:/\xb0"
	random, short := rand.New(rand.NewPCG(5, 6)), 0
	for range 200_000 {
		cell := []byte("-")[:random.IntN(2)]
		for range random.IntN(18) {
			cell = append(cell, alphabet[random.IntN(len(alphabet))])
		}
		if checkShortNumber(t, string(cell)) {
			short++
		}
	}
	if short < 20_000 {
		t.Errorf("only %d cells were short numbers", short)
	}
}

func TestLongNumbersMatchStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 8))
	for range 100_000 {
		v := random.NormFloat64() * math.Pow10(random.IntN(40)-25)
		cell := strconv.FormatFloat(v, "efg"[random.IntN(3)], random.IntN(30)-1, 64)
		want, _ := strconv.ParseFloat(cell, 64)
		got, ok := parseFloat([]byte(strings.Replace(cell, ".", ",", 1)), true)
		if !ok || math.Float64bits(got) != math.Float64bits(want) {
			t.Fatalf("%s is read as %v", cell, got)
		}
	}
}

func FuzzShortNumber(f *testing.F) {
	f.Add("-12345678.90123")
	f.Fuzz(func(t *testing.T, cell string) { checkShortNumber(t, cell) })
}

// The columns keep a dictionary, outgrow one, and never have one.
func TestTextInSeveralRowGroupsWithDictionaries(t *testing.T) {
	rows := make([][]string, textGroupRows+20_000)
	for i := range rows {
		rows[i] = []string{[]string{"A", "", "CT"}[i%3], strconv.Itoa(i / 5), "rs" + strconv.Itoa(i)}
		if i%1000 == 0 {
			rows[i][1] = ""
		}
	}
	write := func(step, threads int) []byte {
		table := textTable([]string{"allele", "window", "id"}, rows, step, false)
		return convertText(t, table, &job{format: Parquet, threads: threads})
	}
	output := write(3001, 8)
	if !bytes.Equal(output, write(8192, 1)) {
		t.Error("the output depends on the threads")
	}
	got := decode(t, output)
	for column := range rows[0] {
		for i, cell := range spelled(got, column) {
			if cell != cmp.Or(rows[i][column], "(null)") {
				t.Fatalf("row %d has %q, want %q", i, cell, rows[i][column])
			}
		}
	}
	table, err := open(output, plenty)
	check(t, err)
	if table.Parts() != 2 || got.NumRows() != int64(len(rows)) {
		t.Errorf("got %d rows in %d row groups", got.NumRows(), table.Parts())
	}
}
