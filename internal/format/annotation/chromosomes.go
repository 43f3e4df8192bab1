package annotation

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/qscan/qscan/internal/genome"
)

// A Chromosome stands for all the ways to write one. It is a hash, so that a draft genome's scaffolds take
// no memory.
type Chromosome uint64

const mitochondrion = "MT"

// Chromosomes is what a file has said of its chromosomes.
type Chromosomes struct {
	// Examples holds the first few names, as the file writes them.
	Examples []string

	aliases map[string]string // of accessions
	// highest is the largest number that is a chromosome's name.
	highest int
	hasX    bool
	// The last name that was noted, since a file has long runs of one.
	lastName []byte
	last     Chromosome
}

func (c *Chromosomes) addAlias(accession, name []byte) {
	const most, longest = 1000, 100
	if c.aliases == nil {
		c.aliases = map[string]string{}
	}
	if name != nil && len(c.aliases) < most && len(accession)+len(name) < longest {
		c.aliases[string(accession)] = string(name)
	}
}

func (c *Chromosomes) note(name []byte) Chromosome {
	const examples = 3
	if c.lastName != nil && bytes.Equal(name, c.lastName) {
		return c.last
	}
	plain := c.plainName(string(name))
	if number, err := strconv.Atoi(plain); err == nil {
		c.highest = max(c.highest, number)
	}
	c.hasX = c.hasX || plain == "X"
	if len(c.Examples) < examples && !slices.Contains(c.Examples, string(name)) {
		c.Examples = append(c.Examples, string(name))
	}
	c.lastName, c.last = append(c.lastName[:0], name...), hashOf(plain)
	return c.last
}

func hashOf(plainName string) Chromosome { return Chromosome(xxh3.HashString(plainName)) }

func (c *Chromosomes) plainName(name string) string {
	if alias, has := c.aliases[name]; has {
		name = alias
	} else if known := knownAccession(name); known != "" {
		name = known
	}
	name = string(genome.Spell(nil, []byte(strings.TrimSpace(name))))
	if name == "M" {
		return mitochondrion
	}
	return strings.TrimPrefix(name, "chr") // which Spell leaves on a name such as chrUn_1
}

// knownAccession names the chromosomes of people and mice, in any version, since RefSeq's GTF does not.
func knownAccession(accession string) string {
	digits, isAccession := strings.CutPrefix(accession, "NC_")
	digits, _, _ = strings.Cut(digits, ".")
	number, err := strconv.Atoi(digits)
	if !isAccession || err != nil {
		return ""
	}
	species := []struct{ first, autosomes, mitochondrion int }{{1, 22, 12920}, {67, 19, 5089}}
	for _, s := range species {
		switch n := number - s.first + 1; {
		case n >= 1 && n <= s.autosomes:
			return strconv.Itoa(n)
		case n == s.autosomes+1:
			return "X"
		case n == s.autosomes+2:
			return "Y"
		case number == s.mitochondrion:
			return mitochondrion
		}
	}
	return ""
}

// MitochondrionLength is that of people. Meanings asks of a position only whether it is beyond this.
const MitochondrionLength = 16569

// Meanings returns what the file may call the chromosome of a place in a table, best first. The numbers from 23
// on are PLINK's for people, unless the file or the table has more chromosomes than those.
func (c *Chromosomes) Meanings(name string, position int64, highestInTable int) []Chromosome {
	const autosomes, lastNumber = 22, 26
	name = c.plainName(name)
	meanings := []Chromosome{hashOf(name)}
	if name == "XY" || name == "PAR1" || name == "PAR2" { // these have the positions of X
		name, meanings = "X", append(meanings, hashOf("X"))
	}
	var other string
	switch {
	case max(c.highest, highestInTable) > lastNumber:
	case name == "25" && c.highest <= autosomes && position <= MitochondrionLength: // as the GWAS Catalog has it
		other = mitochondrion
	case c.highest <= autosomes:
		other = map[string]string{"23": "X", "24": "Y", "25": "X", "26": mitochondrion}[name]
	case !c.hasX && highestInTable <= autosomes:
		other = map[string]string{"X": "23", "Y": "24", mitochondrion: "26"}[name]
	}
	if other != "" {
		meanings = append(meanings, hashOf(other))
	}
	return meanings
}
