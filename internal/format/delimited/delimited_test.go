package delimited

import (
	"bytes"
	"encoding/csv"
	"fmt"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"testing"
)

var dialects = []Dialect{
	{Sep: '\t', EOL: '\n'}, {Sep: ',', EOL: '\n'}, {Sep: ' ', EOL: '\n'}, {Sep: ' ', EOL: '\n', Padded: true},
	{Sep: ';', EOL: '\r'}, {Sep: ',', EOL: '\n', TrailingSep: true}, {Sep: ' ', EOL: '\r', Padded: true},
}

func TestSplit(t *testing.T) {
	tab, comma, space, padded := dialects[0], dialects[1], dialects[2], dialects[3]
	tab.Width, space.Width = 3, 2
	for _, c := range []struct {
		dialect Dialect
		text    string
		want    []string
	}{
		{comma, "a,,b\r\nc", []string{"a", "", "b"}},
		{comma, `"a,""b""", "c" ,""`, []string{`a,"b"`, "c", ""}},
		{comma, "\"a\r\nb\",c\n", []string{"a\r\nb", "c"}},
		{comma, `"C:\",x`, []string{`C:\`, "x"}},
		{tab, "5\" end\t3\"\tx\n", []string{`5" end`, `3"`, "x"}},
		{tab, "a\t\"open\t1\nb\tshut\"\t2\n", []string{"a", `"open`, "1"}},
		{tab, "a\t\"two\nlines\"\t1\n", []string{"a", "two\nlines", "1"}},
		{tab, "\"Hi\" there\t\"\t1\n", []string{`"Hi" there`, `"`, "1"}},
		{space, `"5\" end\"" 1`, []string{`5" end"`, "1"}},
		{space, "a  b", []string{"a", "", "b"}},
		{padded, "  a \t b  \r\n", []string{"a", "b"}},
	} {
		var row Row
		row.Split(c.dialect, []byte(c.text), 0)
		if got := fmt.Sprintf("%q", row.Cells); got != fmt.Sprintf("%q", c.want) {
			t.Errorf("%q: got %s, want %q", c.text, got, c.want)
		}
	}
}

type parsed struct {
	Rows  [][]string
	Ends  []int
	Lines int
	Fault int // the offset of the faulty row, or -1
}

// parseBlocks reads text as the first pass does, in chunks of a given size.
func parseBlocks(d Dialect, text []byte, chunk int) parsed {
	out := parsed{Fault: -1}
	wanted := make([]int, d.Width)
	for i := range wanted {
		wanted[i] = i
	}
	var s Splitter
	var tail Tail
	footerAt := 0
	for start, end := 0, 0; start < len(text); {
		end = min(end+chunk, len(text))
		block := text[start:end]
		if end < len(text) {
			block = block[:d.Cut(block)]
		}
		s.Reset(d, block, wanted, func(cell []byte) bool { return bytes.ContainsAny(cell, "01") })
		var fault *RowError
		for !s.Done() && fault == nil {
			var n int
			n, fault = s.Next(WindowRows)
			for i := range n {
				var row []string
				for _, cells := range s.Cells {
					row = append(row, string(cells[i]))
				}
				out.Rows, out.Ends = append(out.Rows, row), append(out.Ends, start+int(s.Ends[i]))
			}
		}
		if tail.Footer == nil && s.Tail.Footer != nil {
			footerAt = start + s.Tail.Footer.Offset
		}
		if !tail.Follow(s.Tail) {
			return parsed{Fault: footerAt}
		}
		if fault != nil {
			return parsed{Fault: start + fault.Offset}
		}
		start, out.Lines = start+len(block), out.Lines+s.Lines
	}
	return out
}

func TestQuotedTablesMatchEncodingCSV(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 1))
	pieces := []string{"1", "0.25", "gene", "x", "x", "x", ",", `"`, "\n", "é", "a b"}
	var want [][]string
	for range 3000 {
		row := []string{"1", "", ""}
		for range r.IntN(4) {
			row[1+r.IntN(2)] += pieces[r.IntN(len(pieces))]
		}
		want = append(want, row)
	}
	var text bytes.Buffer
	if err := csv.NewWriter(&text).WriteAll(want); err != nil {
		t.Fatal(err)
	}
	for _, chunk := range []int{1, 7, 100, 5000, 1 << 20} {
		if got := parseBlocks(Dialect{Sep: ',', EOL: '\n', Width: 3}, text.Bytes(), chunk); !reflect.DeepEqual(got.Rows, want) {
			t.Errorf("chunks of %d: %d rows differ, fault at %d", chunk, len(got.Rows), got.Fault)
		}
	}
}

func TestFooters(t *testing.T) {
	for text, fault := range map[string]int{
		"1,2\n\nThe end\nmore\n": -1, "1,2\n# note, here\n1,2\n": -1, "1,2\n\n#x\nThe end": -1,
		"1,2\nThe end\n": 4, "1,2\n\nlost row\n1,2\n": 5, "1,2\n\n1\n": 5, "1,2\n\x00\x00": 4,
	} {
		for chunk := 1; chunk <= len(text); chunk++ {
			if got := parseBlocks(Dialect{Sep: ',', EOL: '\n', Width: 2}, []byte(text), chunk); got.Fault != fault {
				t.Errorf("%q in chunks of %d: fault at %d, want %d", text, chunk, got.Fault, fault)
			}
		}
	}
}

// Chunks of one byte give blocks too short for the index, so this also compares the vector path
// with the byte-by-byte one.
func FuzzBlocksDoNotChangeRows(f *testing.F) {
	for i, seed := range []string{"1\t\"a\nb\"\n0\t5\" end\n", "1,\"a,\"\"\n\"\r\n\n", "1 \"a\\\" b\"\n1  2\n", "  1   2 \r\n# x\n", "1;2\r", "1,\n", " 1 \"x\"\r"} {
		f.Add([]byte(seed), uint8(i), uint8(1), uint8(50))
	}
	f.Fuzz(func(t *testing.T, unit []byte, dialect, width, chunk uint8) {
		if len(unit) > 200 {
			return
		}
		d := dialects[int(dialect)%len(dialects)]
		d.Width = 1 + int(width)%4
		text := bytes.Repeat(unit, 1+300/(1+len(unit)))
		whole := parseBlocks(d, text, len(text)+1)
		for _, size := range []int{1, 1 + int(chunk)} {
			if got := parseBlocks(d, text, size); !reflect.DeepEqual(got, whole) {
				t.Fatalf("%+v in chunks of %d:\n%#v\nwhole:\n%#v", d, size, got, whole)
			}
		}
	})
}

func TestIndexedQuotesAreReadAsAnyOthers(t *testing.T) {
	random, rows := rand.New(rand.NewPCG(5, 5)), 0
	cells := []string{`"1"`, `"1"`, `"ab"`, "0", "0", `""`, "", `" "`, `"#"`, `"1\"`, `"1""0"`, `1"`, `"`, `"1,0"`,
		`"1" `, ` "1"`, "\"1\"\r", "\"1\"\n", "\"1\n\""}
	for trial := range 4000 {
		d := dialects[trial%len(dialects)]
		d.Width = 1 + random.IntN(3)
		var unit string
		for range 2 {
			row := make([]string, d.Width)
			for i := range row {
				row[i] = cells[random.IntN(len(cells))]
			}
			unit += strings.Join(row, string(d.Sep)) + string(d.EOL)
		}
		text := []byte(strings.Repeat(unit, 1+100/len(unit)))
		indexed, byBytes := parseBlocks(d, text, len(text)+1), parseBlocks(d, text, 1)
		if !reflect.DeepEqual(indexed, byBytes) {
			t.Fatalf("%+v, %q:\n%#v\nbyte by byte:\n%#v", d, unit, indexed, byBytes)
		}
		rows += len(indexed.Rows)
	}
	if rows < 20_000 {
		t.Errorf("only %d rows were compared", rows)
	}
}

func TestPlainFieldAgreesWithSplitting(t *testing.T) {
	const letters = "ab1 \t\t,,;\""
	random, found := rand.New(rand.NewPCG(4, 4)), 0
	for range 20_000 {
		text := make([]byte, random.IntN(12))
		for i := range text {
			text[i] = letters[random.IntN(len(letters))]
		}
		d, column := dialects[random.IntN(len(dialects))], random.IntN(4)
		field, ok := d.PlainField(text, column)
		if !ok {
			continue
		}
		found++
		var row Row
		row.SplitToWidth(d, text, 0)
		if column >= len(row.Cells) || !bytes.Equal(field, row.Cells[column]) {
			t.Fatalf("%+v: field %d of %q is %q, but the cells are %q", d, column, text, field, row.Cells)
		}
	}
	if found < 1000 {
		t.Errorf("only %d fields were plain", found)
	}
}

func TestIndexMatchesItsPortableTwin(t *testing.T) {
	r := rand.New(rand.NewPCG(2, 2))
	got, want := new(index), new(index)
	for trial := range 300 {
		alphabet := "\t, ;\n\r\x00\x89\xa0" + strings.Repeat("x", r.IntN(200))
		if trial%10 == 0 {
			alphabet = alphabet[r.IntN(5):][:1]
		}
		text := make([]byte, wordSize*(1+r.IntN(windowSize/wordSize)))
		for i := range text {
			text[i] = alphabet[r.IntN(len(alphabet))]
		}
		d := dialects[trial%len(dialects)]
		p := d.pattern()
		lines := want.buildPortable(text, &p)
		if lines != bytes.Count(text, []byte{d.EOL}) || got.build(text, &p) != lines || !slices.Equal(got.lines[:lines], want.lines[:lines]) {
			t.Fatalf("trial %d: lines differ", trial)
		}
		if lines > 0 && !slices.Equal(got.fieldEnds[:want.lines[lines-1].fields], want.fieldEnds[:want.lines[lines-1].fields]) {
			t.Fatalf("trial %d: fields differ", trial)
		}
	}
}
