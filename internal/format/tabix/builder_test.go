package tabix

import (
	"io"
	"strings"
	"testing"

	"github.com/qscan/qscan/internal/format/codec"
	"github.com/qscan/qscan/internal/store/spill"
)

func FuzzEveryChromosomeHasBins(f *testing.F) {
	f.Add("#\n", "1\t5\tx\n1\t20000\ty\n2\t0\tz")
	f.Add("##fileformat=VCFv4.2\n", "1\t16384\t.\tAC\tA\t.\t.\tEND=9000000000\n")
	encoder, err := codec.NewEncoder(codec.BGZF, -1)
	if err != nil {
		f.Fatal(err)
	}
	f.Fuzz(func(t *testing.T, head, rows string) {
		layout := Layout{Position: 1, End: 2, countsFromZero: len(head)%2 == 0, Width: 3}
		if strings.HasPrefix(head, "##") {
			layout = VCF
		}
		b := NewBuilder(layout, spill.Space{}, 1<<40)
		defer b.Close() //nolint:errcheck // it has no file
		b.AddHead([]byte(head), encoder.Append(nil, []byte(head)))
		if b.AddRows(t.Context(), []byte(rows), encoder.Append(nil, []byte(rows))) != nil || b.Finish(t.Context()) != nil {
			return
		}
		if err := b.Write(io.Discard, CSI); err != nil {
			t.Fatal(err)
		}
		for i := range b.chromosomes.finished.Len() {
			if c, _ := b.chromosomes.finished.All().At(i); c.bins < 1 || c.bins > c.rows || c.begin >= c.end {
				t.Errorf("%+v", c)
			}
		}
	})
}
