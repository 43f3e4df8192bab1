package genome

import (
	"fmt"
	"testing"
)

func TestParseRegion(t *testing.T) {
	for text, want := range map[string]Region{
		"chr6:25000000-34000000":     {"6", 25e6, 34e6},
		"06:25M-33.5Mb":              {"6", 25e6, 335e5},
		"chr6:28,510,120-33,480,577": {"6", 28510120, 33480577},
		"x:0-1e3":                    {"X", 0, 1000},
		"HLA-A*01:01:5-5":            {"HLA-A*01:01", 5, 5},
	} {
		if got, err := ParseRegion(text); err != nil || got != want {
			t.Errorf("%q: got %v and %v, want %v", text, got, err, want)
		}
	}
	for _, text := range []string{"", "6", "6:5", ":1-2", "1-2", "6:9-1", "6:-1-2", "6:1,5M-2M", "6:1.5-2", "6:1-inf", "6:1-2,7:1-2"} {
		if got, err := ParseRegion(text); err == nil {
			t.Errorf("%q is read as %v", text, got)
		}
	}
}

func FuzzParseRegion(f *testing.F) {
	f.Add("chr6:25M-34,000,000")
	f.Fuzz(func(t *testing.T, text string) {
		region, err := ParseRegion(text)
		if err != nil {
			return
		}
		again, err := ParseRegion(fmt.Sprintf("1:%d-%d", region.From, region.To))
		if err != nil || region.Chromosome == "" || again.From != region.From || again.To != region.To {
			t.Errorf("%q gives %v, which gives %v and %v", text, region, again, err)
		}
	})
}

func TestChrMakesNoOtherChromosome(t *testing.T) {
	for _, name := range []string{"1", "X", "MT", "2L", "I", "II", "XVI", "XY", "PAR1", "A1", "LG12"} {
		long := []byte("chr" + name)
		if got := Spell(nil, long); string(got) != name || Number(long) != Number([]byte(name)) {
			t.Errorf("%s is spelled %s, and has the number %d", long, got, Number(long))
		}
	}
	for _, name := range []string{"chromosome_1", "CHROM1", "chrUn", "chr"} {
		if got := TrimChr([]byte(name)); string(got) != name {
			t.Errorf("%s is trimmed to %s", name, got)
		}
	}
}
