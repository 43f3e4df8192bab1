package delimited

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestGridGivesTheCellsOfRow(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	pick := func(from ...string) string { return from[random.IntN(len(from))] }
	for _, d := range []Dialect{
		{Sep: '\t', EOL: '\n', Width: 3}, {Sep: ',', EOL: '\r', Width: 3}, {Sep: ' ', EOL: '\n', Width: 3},
		{Sep: ' ', EOL: '\n', Width: 3, Padded: true}, {Sep: ';', EOL: '\n', Width: 4, TrailingSep: true},
	} {
		var text []byte
		for range 5000 {
			cells := []string{pick("a", "12345"), pick("0.5", "bb"), pick("c", "xyz")}
			if random.IntN(40) == 0 {
				cells[random.IntN(3)] = pick(`"q"`, "\"x\ny\"", `"a""b"`, `5"`, "", " s ", strings.Repeat("w", 20000))
			}
			if random.IntN(3) == 0 {
				cells[random.IntN(3)] = pick(`"q"`, `""`, `"a b"`, `"a\"`)
			}
			sep := string(d.Sep)
			if d.Padded {
				sep = pick(" ", "  \t")
				cells[0], cells[2] = pick("", "  ")+cells[0], cells[2]+pick("", " ")
			}
			line := strings.Join(append(cells, "")[:d.Width], sep) + pick("", "", "\r") + string(d.EOL)
			var splitter Splitter
			splitter.Reset(d, []byte(line), []int{0}, func([]byte) bool { return true })
			if rows, err := splitter.Next(2); rows == 1 && err == nil {
				text = append(text, line+pick("", "", "", "# note"+string(d.EOL), string(d.EOL))...)
			}
		}
		var splitter Splitter
		var grid Grid
		var want Row
		splitter.Reset(d, text, []int{0}, func([]byte) bool { return true })
		grid.Reset(d, text)
		seen := 0
		for !splitter.Done() {
			rows, err := splitter.Next(WindowRows)
			if err != nil {
				t.Fatal(err)
			}
			for i, start := range splitter.Starts[:rows] {
				want.SplitToWidth(d, text, int(start))
				grid.Release()
				grid.AddRow(int(start), int(splitter.Ends[i]), 3)
				got := [][]byte{grid.At(0), grid.At(1), grid.At(2)}
				if !slices.EqualFunc(got, want.Cells[:3], bytes.Equal) {
					t.Fatalf("%+v: got %.20q, want %.20q", d, got, want.Cells)
				}
			}
			seen += rows
		}
		if seen < 4000 {
			t.Errorf("%+v: only %d rows were compared", d, seen)
		}
	}
}
