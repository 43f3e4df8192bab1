package plink

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

const (
	// Five founders, of whom the first two are male, and a child.
	sixPeople   = "f a 0 0 1 -9\nf b 0 0 1 -9\nf c 0 0 2 -9\nf d 0 0 2 -9\nf e 0 0 0 -9\nf g a c 1 -9\n"
	twoVariants = "1 rs1 0 100 A G\n1 rs2 0 200 C T\n"
	// Copies of A2, with . for missing: 0 1 2 . 1 2, and 2 2 1 0 1 0.
	twoRows = magic + "\x78\x0e" + "\x2f\x02"
)

func writePanel(t testing.TB, prefix, bedText, bimText, famText string) string {
	t.Helper()
	for suffix, text := range map[string]string{bed: bedText, bim: bimText, fam: famText} {
		if err := os.WriteFile(prefix+suffix, []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return prefix
}

// readWhole returns the genotypes of every variant.
func readWhole(t testing.TB, prefix string, isX bool) (all []Genotypes, err error) {
	p, err := Open(prefix)
	if err != nil {
		return nil, err
	}
	t.Cleanup(func() { _ = p.Close() })
	var indexes []int64
	err = p.ScanVariants(t.Context(), Scan{
		Threads: 2, MaxLine: 1 << 20, Wants: func(*Variant) bool { return true },
		Take: func(index int64, _ *Variant) error { indexes = append(indexes, index); return nil },
	})
	all = make([]Genotypes, len(indexes))
	for i := 0; i < len(all) && err == nil; i++ {
		if err := p.Read(indexes[i], isX, &all[i]); err != nil {
			t.Fatalf("a panel that passed its checks cannot be read: %v", err)
		}
	}
	return all, err
}

func TestCrossCountsFoundersAndHaploidMales(t *testing.T) {
	prefix := writePanel(t, filepath.Join(t.TempDir(), "p"), twoRows, twoVariants, sixPeople)
	for isX, want := range map[bool][2]Table{
		false: {{{0, 0, 1}, {0, 1, 1}, {0, 1, 0}}, {}},
		true:  {{{0, 0, 0}, {0, 1, 0}, {0, 1, 0}}, {{0, 0, 1}}},
	} {
		all, err := readWhole(t, prefix, isX)
		if err != nil {
			t.Fatal(err)
		}
		if diploid, haploid, ok := all[0].Cross(&all[1]); !ok || [2]Table{diploid, haploid} != want {
			t.Errorf("X %v: got %v and %v, want %v", isX, diploid, haploid, want)
		}
	}
}

func TestBrokenPanelsAreRefused(t *testing.T) {
	prefix := filepath.Join(t.TempDir(), "p")
	for _, c := range [][4]string{
		{"\x6c\x1b\x00abcd", twoVariants, sixPeople, "person by person"},
		{"chr1\t1\t2\n", twoVariants, sixPeople, "p.bed: this does not start as"},
		{twoRows[:6], twoVariants, sixPeople, "do not hold whole variants for the 6 people"},
		{twoRows[:5], twoVariants, sixPeople, "p.bim lists 2 variants"},
		{twoRows, twoVariants, sixPeople[:39], "has room for 4 with the 3 people"},
		{twoRows, "\n" + twoVariants[:29], sixPeople, "p.bim: line 3 has 5 fields"},
		{twoRows, "1 rs1 0 1.5 A G\n", sixPeople, `line 1 has "1.5" for a position`},
		{twoRows, strings.Repeat("A", 2<<20), sixPeople, "a line has over"},
		{twoRows, twoVariants, sixPeople[:20], "p.fam: line 2 has 4 fields"},
		{twoRows, twoVariants, "f g a c 1 -9\n", "no founders"},
		{twoRows, twoVariants, "", "lists nobody"},
		{twoRows, twoVariants, "FID IID PAT MAT SEX PHENO\n" + sixPeople, "p.fam: line 1 names columns"},
	} {
		if _, err := readWhole(t, writePanel(t, prefix, c[0], c[1], c[2]), false); err == nil || !strings.Contains(err.Error(), c[3]) {
			t.Errorf("got %v, want %q", err, c[3])
		}
	}
	for cut := range len(twoRows) {
		if _, err := readWhole(t, writePanel(t, prefix, twoRows[:cut], twoVariants, sixPeople), false); err == nil {
			t.Errorf("a .bed cut at byte %d was accepted", cut)
		}
	}
}

func TestScanKeepsOrderAcrossChunks(t *testing.T) {
	var text strings.Builder
	const variants = 60_000
	for i := range variants {
		allele := "A"
		if i%25_000 == 7 {
			allele = strings.Repeat("A", 2*chunkBytes)
		}
		fmt.Fprintf(&text, "chr1\trs%d  0 %d %s G\r\n", i, i, allele)
	}
	next := int64(0)
	scan := Scan{Threads: 4, MaxLine: 1 << 20, Wants: func(v *Variant) bool { return v.Position%7 == 0 }}
	scan.Take = func(index int64, v *Variant) error {
		if index != next || string(v.ID) != fmt.Sprint("rs", next) || string(v.Alleles[1]) != "G" {
			return fmt.Errorf("got %s at %d, want %d", v.ID, index, next)
		}
		next += 7
		return nil
	}
	_, err := scan.run(t.Context(), strings.NewReader(text.String()+"cut"), "p.bim")
	if next < variants-chunkBytes/20 || err == nil || !strings.Contains(err.Error(), "line 60001 has 1 fields") {
		t.Errorf("stopped at %d with %v", next, err)
	}
}

func TestFind(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "me@lab") + "/"
	if err := os.MkdirAll(dir+"c7", 0o777); err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"eur1", "eurX", "eur1_pruned", "eurall", "c7/p7"} {
		writePanel(t, dir+name, "", "", "")
	}
	if err := os.Remove(dir + "eurX.fam"); err != nil || os.Symlink("eur1.fam", dir+"eurX.fam") != nil ||
		os.WriteFile(dir+"new1.pgen", nil, 0o666) != nil {
		t.Fatal("cannot set up the files")
	}
	prefixes, files, err := Find([]string{dir + "eur@.bed", dir + "eur1", dir + "c@/p@"})
	if want := []string{dir + "eur1", dir + "eurX", dir + "c7/p7"}; err != nil || !slices.Equal(prefixes, want) || len(files) != 8 {
		t.Errorf("got %q, %q, %v", prefixes, files, err)
	}
	for name, want := range map[string]string{
		"new1": "plink2 --pfile", "new@": "plink2 --pfile", "new1.pgen": "--make-bed", "a.vcf.gz": "plink2 --vcf",
		"afr@": "in place of the @", "afr": "afr.bed: no such file",
	} {
		if _, _, err := Find([]string{dir + name}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", name, err, want)
		}
	}
}

func plainFields(line []byte) [][]byte {
	return bytes.FieldsFunc(line, func(r rune) bool { return r <= ' ' })
}

// FuzzBIM compares an accepted file's variants with those of a plain split.
func FuzzBIM(f *testing.F) {
	f.Add([]byte(twoVariants))
	f.Add([]byte(byteOrderMark + twoVariants))
	f.Add([]byte("# note\n\nX\t.\t0.1\t1e+05\t<DEL>\té\r\n1 a 0 -1 A G\n 1 b 0 12345678 A G"))
	f.Fuzz(func(t *testing.T, text []byte) {
		var lines [][][]byte
		for line := range bytes.Lines(bytes.TrimPrefix(text, []byte(byteOrderMark))) {
			if fields := plainFields(line); len(fields) > 0 && fields[0][0] != '#' {
				lines = append(lines, fields)
			}
		}
		scan := Scan{Threads: 1, MaxLine: 1 << 20, Wants: func(*Variant) bool { return true }}
		scan.Take = func(index int64, v *Variant) error {
			want := lines[index]
			if got := [][]byte{v.Chromosome, v.ID, want[2], want[3], v.Alleles[0], v.Alleles[1]}; !slices.EqualFunc(got, want, bytes.Equal) {
				t.Errorf("got %q, want %q", got, want)
			}
			return nil
		}
		if n, err := scan.run(t.Context(), bytes.NewReader(text), "p.bim"); err == nil && n != int64(len(lines)) {
			t.Errorf("got %d variants, want %d", n, len(lines))
		}
	})
}

func FuzzFAM(f *testing.F) {
	f.Add([]byte(sixPeople))
	f.Add([]byte(byteOrderMark + "#FID IID PAT MAT SEX PHENO\n" + sixPeople))
	f.Fuzz(func(t *testing.T, text []byte) {
		p, err := readPeople(bytes.NewReader(text))
		if err != nil {
			return
		}
		people, founders := 0, 0
		for line := range bytes.Lines(text) {
			if fields := plainFields(bytes.TrimPrefix(line, []byte(byteOrderMark))); len(fields) > 0 && fields[0][0] != '#' {
				if people++; string(fields[2])+" "+string(fields[3]) == "0 0" {
					founders++
				}
			}
		}
		if p.count != people || p.founderCount != founders {
			t.Errorf("got %d people and %d founders, want %d and %d", p.count, p.founderCount, people, founders)
		}
	})
}

// FuzzBED compares the table of two variants with one that is counted person by person.
func FuzzBED(f *testing.F) {
	f.Add([]byte(twoRows), uint8(6))
	f.Add([]byte(magic+strings.Repeat("\x78\x0e\x2f\xb1\xe4", 14)), uint8(139))
	prefix := filepath.Join(f.TempDir(), "p")
	f.Fuzz(func(t *testing.T, data []byte, people uint8) {
		writePanel(t, prefix, string(data), twoVariants, strings.Repeat("f a 0 0 2 -9\n", int(people)))
		all, err := readWhole(t, prefix, false)
		stride := (int(people) + 3) / 4
		if isSound := people > 0 && len(data) == 3+2*stride && string(data[:3]) == magic; isSound != (err == nil) {
			t.Fatalf("%d bytes for %d people: %v", len(data), people, err)
		} else if !isSound {
			return
		}
		var want Table
		for i := range int(people) {
			copies := [4]int{0, -1, 1, 2}
			if a, b := copies[data[3+i/4]>>(i%4*2)&3], copies[data[3+stride+i/4]>>(i%4*2)&3]; a >= 0 && b >= 0 {
				want[a][b]++
			}
		}
		if got, _, _ := all[0].Cross(&all[1]); got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	})
}
