package batch

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"
	"strings"
	"testing"
)

func textOf(s Short) string {
	var room [ShortRoom]byte
	s.Put(&room)
	return string(room[:s.Len()])
}

func TestShortsMatchStrconv(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200_000 {
		n := (random.Int64N(int64(math.Pow10(random.IntN(19)))) + 1) * int64(1-2*random.IntN(2))
		if random.IntN(8) == 0 {
			n = int64(math.Pow10(random.IntN(19))) - random.Int64N(2)
		}
		want := strconv.FormatInt(n, 10)
		if n <= 0 || len(want) > 15 {
			want = ""
		}
		if got := textOf(ShortInt(n)); got != want {
			t.Fatalf("%d is written as %q", n, got)
		}
		v, err := strconv.ParseFloat(fmt.Sprintf("%de-%d", n, random.IntN(20)), 64)
		if err != nil {
			t.Fatal(err)
		}
		checkShortFloats(t, v, math.Nextafter(v, 0), math.Nextafter(v, 1e30), math.Float64frombits(random.Uint64()))
	}
	checkShortFloats(t, math.NaN(), math.Inf(1), math.Inf(-1), 0, math.Copysign(0, -1), 5e-324, 1e-4, 999999.99, 1e6)
}

func checkShortFloats(t *testing.T, values ...float64) {
	t.Helper()
	shorts := make([]Short, len(values))
	ShortFloats(shorts, values)
	for i, v := range values {
		want := strconv.FormatFloat(v, 'f', -1, 64)
		digits := strings.Trim(strings.ReplaceAll(want, ".", ""), "-0")
		if inRange := math.Abs(v) >= 1e-4 && math.Abs(v) < 1e6; !inRange || len(digits) > 8 {
			want = ""
		}
		if got := textOf(shorts[i]); got != want {
			t.Fatalf("%v is written as %q", v, got)
		}
	}
}

func TestShortTextNeedsRoom(t *testing.T) {
	text := []byte("abcdefghijklmnopqrstuvwxyz")[:26:26]
	for _, c := range []struct {
		from, to int
		want     string
	}{{0, 1, "a"}, {0, 15, "abcdefghijklmno"}, {0, 16, ""}, {10, 12, "kl"}, {11, 12, ""}} {
		if got := textOf(ShortText(text[c.from:c.to])); got != c.want {
			t.Errorf("%q gives %q", text[c.from:c.to], got)
		}
	}
}
