package annotation

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"unicode"
	"unicode/utf8"
)

// read takes | for a tab.
func read(text string) (features []Feature, _ *Contents, _ error) {
	contents, err := Read(strings.NewReader(strings.ReplaceAll(text, "|", "\t")), 1<<12, func(f Feature) error {
		f.Name = slices.Clone(f.Name)
		features = append(features, f)
		return nil
	})
	if err != nil {
		return nil, nil, err
	}
	return features[contents.Void:], contents, nil
}

var files = []struct{ kind, text, chromosome, want string }{
	{"GENCODE GTF", `##format: gtf
chrY|H|gene|5|9|.|+|.|gene_id "E1.1_PAR_Y"; gene_type "protein_coding"; gene_name "A;1"; level 2;
chrY|H|transcript|5|9|.|+|.|gene_id "E1.1"; gene_type "protein_coding"; gene_name "A";
chrY|H|gene|6|7|.|+|.|gene_id "E2"; gene_type "lncRNA"; gene_name "B";`, "24", "A;1 5-9"},
	{"Ensembl GTF", "MT|e|gene|1|2|.|+|.|gene_id \"E3\"; gene_biotype \"protein_coding\";\r\n", "M", "E3 1-2"},
	{"RefSeq GTF", `NC_000007.14|B|gene|3|4|.|+|.|gene_id "C_1"; description "gene x; gene y"; gene "C"; gene_biotype "protein_coding"; `, "7", "C 3-4"},
	{"GTF from pandas", `1|H|gene|5|9|.|+|.|"gene_id ""E1""; gene_type ""protein_coding""; gene_name ""A"";"
1|H|gene|6|7|.|+|.|"gene_id ""E2""; gene_type ""lncRNA""; gene_name ""B"";"`, "1", "A 5-9"},
	{"GTF from R", `"1"|"H"|"gene"|5|9|"."|"+"|"."|"gene_id \"E1\"; gene_name \"A\";"`, "1", "A 5-9"},
	{"BED from R", `"chr1" 0 1 "a"`, "1", "a 1-1"},
	{"joined BED", "\ufeff1|0|1|a\n\ufeff1|1|2|b\n", "1", "a 1-1, b 2-2"},
	{"UTF-16LE", "\xff\xfe1\x00|\x000\x00|\x001\x00|\x00\xe9\x00", "1", "é 1-1"},
	{"UTF-16BE", "\xfe\xff\x001\x00|\x000\x00|\x001\x00|\x00\xe9", "1", "é 1-1"},
	{"mouse", `NC_000086.8|B|gene|3|4|.|+|.|gene_id "Xist"; `, "X", "Xist 3-4"},
	{"Ensembl GFF3", `2|e|gene|1|2|.|+|.|ID=untyped
2|e|ncRNA_gene|1|2|.|+|.|ID=gene:E4;Name=D;biotype=lncRNA
###
2|e|gene|3|4|.|+|.|ID=gene:E5;biotype=protein_coding
2|e|gene|5|6|.|+|.|ID=gene:E6;Name=a%3Db%09c;biotype=protein_coding
##FASTA
>2`, "2", "E5 3-4, a=b c 5-6"},
	{"BED", "\ufeffbrowser hide all\ntrack name=x\nchr23|0|1\n23 1e+05 100001 s\n23|7|7|a b|0|+\n", "X", "chr23:1-1 1-1, s 100001-100001, a b 7-8"},
}

func TestPublishedConventions(t *testing.T) {
	for _, file := range files {
		features, contents, err := read(file.text)
		if err != nil {
			t.Errorf("%s: %v", file.kind, err)
			continue
		}
		var got []string
		for _, f := range features {
			if slices.Contains(contents.Meanings(file.chromosome, 1, 0), f.Chromosome) {
				got = append(got, fmt.Sprintf("%s %d-%d", f.Name, f.Start, f.End))
			}
		}
		if strings.Join(got, ", ") != file.want {
			t.Errorf("%s: got %q, want %q", file.kind, got, file.want)
		}
	}
}

func TestLineEndings(t *testing.T) {
	for _, end := range []string{"\n", "\r\n", "\r"} {
		text := strings.Repeat("1\t0\t1\ta"+end+end, 20) + "1\t5\t2" + end
		for _, in := range []io.Reader{strings.NewReader(text), iotest.OneByteReader(strings.NewReader(text))} {
			names := ""
			_, err := Read(in, 64, func(f Feature) error { names += string(f.Name); return nil })
			if names != strings.Repeat("a", 20) || err == nil || !strings.HasPrefix(err.Error(), "41: the start") {
				t.Errorf("%q: got %q, %v", end, names, err)
			}
		}
	}
}

func TestChromosomesThatStayApart(t *testing.T) {
	for text, chromosome := range map[string]string{
		"X|1|2\n29|1|2": "23", // a cow's
		"24|1|2\nX|1|2": "Y",
		"chr6_alt|1|2":  "6",
		"NT_1.1|R|region|1|9|.|+|.|chromosome=6;genome=genomic\nNT_1.1|R|gene|1|2|.|+|.|ID=a": "6",
	} {
		features, contents, err := read(text)
		if err != nil || slices.Contains(contents.Meanings(chromosome, 1, 0), features[0].Chromosome) {
			t.Errorf("%q is taken for %s: %v", text, chromosome, err)
		}
	}
}

func TestFaults(t *testing.T) {
	for text, want := range map[string]string{
		"# only this":                        "has no features",
		"chr|start|end":                      "1: \"chr",
		"1|1|2\n\n1|x|2":                     "3: a start and an end are whole numbers",
		"1|5|2":                              "1: the start, 5, lies after",
		"1|x|exon|1|2|.|+|.|a":               "no line has \"gene\"",
		"1|x|gene|1|2|.|+|.|biotype=lncRNA":  "none of its genes is protein-coding",
		"1|1|2|" + strings.Repeat("a", 2000): "1: the name",
		"\n" + strings.Repeat("a", 5000):     "2: the line is too long",
	} {
		if _, _, err := read(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, file := range files {
		f.Add(file.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		features, _, err := read(text)
		if err == nil && len(features) == 0 {
			t.Fatal("no features, and no error")
		}
		for _, one := range features {
			name := string(one.Name)
			isPlain := name != "" && utf8.ValidString(name) && !strings.ContainsFunc(name, unicode.IsControl)
			if !isPlain || len(name) > LongestName || one.Start < 0 || one.Start > one.End {
				t.Fatalf("got %+v", one)
			}
		}
	})
}
