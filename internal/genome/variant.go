// Package genome reads the names of chromosomes and the places that variants' IDs spell.
package genome

import "bytes"

// A Variant is what an ID spells. Its texts are parts of the ID.
type Variant struct {
	// Chromosome has been through TrimChr.
	Chromosome []byte
	Position   int64
	// Alleles are in the ID's order, which need not put the reference first. Both are nil unless it has two.
	Alleles [2][]byte
}

// ParseVariant reads IDs such as 1:1000, chr1:1000:A:G, chr1_1000_A_G_b38, 1:1000_A/G and 1-1000-A-G. It
// allocates nothing.
//
// Many IDs are a word and a number, as snp_12 is. So a name that is not usual for a chromosome counts only
// before a colon and with alleles, as in scaffold_7:1000:A:G, and an rs number never does.
func ParseVariant(id []byte) (Variant, bool) {
	if end := span(id, isAlphanumeric); isChromosome(id[:end]) {
		if v, ok := parseAfter(id, end); ok {
			return v, true
		}
	}
	end := bytes.IndexByte(id, ':')
	isRSNumber := end > 2 && bytes.EqualFold(id[:2], []byte("rs")) && isDigit(id[2])
	if end > 0 && !isRSNumber {
		if v, ok := parseAfter(id, end); ok && v.Alleles[0] != nil {
			return v, true
		}
	}
	return Variant{}, false
}

// parseAfter reads what follows a chromosome's name, which ends at a separator.
func parseAfter(id []byte, nameEnd int) (v Variant, ok bool) {
	const mostDigits = 15 // so that a float64 holds any position
	if nameEnd == len(id) || !isSeparator(id[nameEnd]) {
		return v, false
	}
	rest := id[nameEnd+1:]
	digits := span(rest, isDigit)
	if digits == 0 || digits > mostDigits {
		return v, false
	}
	for _, c := range rest[:digits] {
		v.Position = 10*v.Position + int64(c-'0')
	}
	rest = rest[digits:]
	v.Chromosome = TrimChr(id[:nameEnd])
	if first, after := cutAllele(rest); first != nil {
		if second, _ := cutAllele(after); second != nil {
			v.Alleles = [2][]byte{first, second}
			return v, true
		}
	}
	// Without alleles, a dash is that of a range or a date.
	return v, id[nameEnd] != '-' && (len(rest) == 0 || rest[0] == ':' || rest[0] == '_')
}

// cutAllele takes a separator and a whole allele from the start of text. The allele is nil if there is none.
func cutAllele(text []byte) (allele, rest []byte) {
	if len(text) < 2 || !isSeparator(text[0]) && text[0] != '/' {
		return nil, nil
	}
	text = text[1:]
	n := span(text, isBase)
	switch text[0] {
	case '<': // a symbolic allele, such as <DEL>
		n = bytes.IndexByte(text, '>') + 1
	case 'I', 'D', '*':
		n = 1
	}
	if n == 0 || n < len(text) && isAlphanumeric(text[n]) {
		return nil, nil
	}
	return text[:n], text[n:]
}

// isChromosome knows 1 to 99, arms and subgenomes such as 2L and 3B, the lettered ones, and all after "chr".
func isChromosome(name []byte) bool {
	if digits := span(name, isDigit); digits > 0 {
		return digits <= 2 && len(name) <= digits+1
	}
	switch string(name) {
	case "X", "Y", "XY", "Z", "W", "M", "MT", "x", "y", "PAR1", "PAR2":
		return true
	}
	return hasChr(name)
}

func hasChr(name []byte) bool { return len(name) > 3 && bytes.EqualFold(name[:3], []byte("chr")) }

// TrimChr takes "chr" off names such as chr1, chrX, chrMT and chrIV, but not off chromosome_1 or chrUn.
func TrimChr(name []byte) []byte {
	if !hasChr(name) {
		return name
	}
	rest := name[3:]
	isCode := name[2] == 'r' && span(rest, isCapitalOrDigit) == len(rest)
	if isCode || len(rest) == 1 || rest[0] <= '9' || rest[0] == 'M' {
		return rest
	}
	return name
}

// span returns how many bytes at the start of text are of a kind.
func span(text []byte, isOfKind func(byte) bool) int {
	n := 0
	for n < len(text) && isOfKind(text[n]) {
		n++
	}
	return n
}

const lowerCase = 'a' - 'A'

func isDigit(c byte) bool          { return c >= '0' && c <= '9' }
func isCapitalOrDigit(c byte) bool { return isDigit(c) || c >= 'A' && c <= 'Z' }
func isAlphanumeric(c byte) bool   { return isDigit(c) || c|lowerCase >= 'a' && c|lowerCase <= 'z' }
func isSeparator(c byte) bool      { return c == ':' || c == '_' || c == '-' }

func isBase(c byte) bool {
	c |= lowerCase
	return c == 'a' || c == 'c' || c == 'g' || c == 't' || c == 'n'
}
