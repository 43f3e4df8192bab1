// Package plink reads a reference panel in PLINK 1's binary format: the people of a .fam, the variants
// of a .bim, and single variants' genotypes from a .bed.
//
// The .bed is the bytes 6c 1b 01, and then two bits a person for each variant, padded to whole bytes. The
// first person has the lowest bits. 00 is two copies of A1, 01 missing, 10 one of each, and 11 two of A2.
package plink

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/zeebo/xxh3"

	"github.com/qscan/qscan/internal/store/fsys"
	"github.com/qscan/qscan/internal/sys/message"
)

// A Panel is an open .bed, with its people. Only ScanVariants works on several threads.
type Panel struct {
	Prefix string
	people
	bed *os.File
	// size is the bytes of all genotypes, and stride those of one variant.
	size, stride int64
	row          []byte
	// paddings has a bit for each value that was seen after the last person's genotype.
	paddings uint64
}

// people is what a .fam says.
type people struct {
	count, founderCount int
	// founders and males, who are founders too, have a bit for each person, in the order of Genotypes.
	founders, males []uint64
	// digest stands for the people's IDs, their order and those two sets.
	digest uint64
}

const magic, byteOrderMark = "\x6c\x1b\x01", "\ufeff"

const sameRun = "one of the panel's files is cut short or belongs to another panel; copy or make all three again"

func inFile(path string, err error) error { return fmt.Errorf("%s: %w", path, fsys.Cause(err)) }

// Open reads the .fam, and checks the .bed as far as it can without the .bim. The caller must close the Panel.
func Open(prefix string) (*Panel, error) {
	file, err := os.Open(prefix + fam)
	if err != nil {
		return nil, inFile(prefix+fam, err)
	}
	p := &Panel{Prefix: prefix}
	p.people, err = readPeople(file)
	if err := errors.Join(err, file.Close()); err != nil {
		return nil, fmt.Errorf("%s: %w", prefix+fam, err)
	}
	p.stride = int64(p.count+3) / 4
	p.row = make([]byte, 16*len(p.founders))
	if p.bed, err = os.Open(prefix + bed); err != nil {
		return nil, inFile(prefix+bed, err)
	}
	if err := p.checkHead(); err != nil {
		return nil, errors.Join(inFile(prefix+bed, err), p.Close())
	}
	return p, nil
}

func (p *Panel) checkHead() error {
	info, err := p.bed.Stat()
	if err != nil {
		return err
	}
	p.size = info.Size() - int64(len(magic))
	if p.size < 0 {
		return errors.New("the file is empty or cut short; copy or make the panel again")
	}
	head := make([]byte, len(magic))
	switch err := fsys.ReadAll(p.bed, head, 0); {
	case err != nil:
		return err
	case string(head) == magic[:2]+"\x00":
		return fmt.Errorf("the genotypes are stored person by person; convert them with: %s",
			message.Shell("plink2", "--bfile", p.Prefix, "--make-bed", "--out", p.Prefix+"-converted"))
	case string(head) != magic:
		return errors.New("this does not start as PLINK's genotypes do; give --ld what plink --make-bed writes")
	case p.size%p.stride != 0:
		return fmt.Errorf("its %s bytes do not hold whole variants for the %s people of %s, so %s",
			message.Count(info.Size()), message.Count(p.count), p.Prefix+fam, sameRun)
	}
	return nil
}

func readPeople(file io.Reader) (p people, err error) {
	lines := bufio.NewScanner(file)
	lines.Buffer(nil, 1<<20) // GEMMA keeps many phenotypes here
	for line := 1; lines.Scan(); line++ {
		var fields [6][]byte
		switch n, _ := splitLine(bytes.TrimPrefix(lines.Bytes(), []byte(byteOrderMark)), 0, &fields); {
		case n == 0 || fields[0][0] == '#':
		case n < len(fields):
			return p, fmt.Errorf("line %d has %d fields, but a person has six: family, ID, father, mother, sex and "+
				"phenotype; copy or make the panel again", line, n)
		case p.count == 0 && isHeader(&fields):
			return p, fmt.Errorf("line %d names columns, but a .fam has no header; delete it, or start it with #", line)
		default:
			isFounder := string(fields[2]) == "0" && string(fields[3]) == "0"
			p.add(fields[1], isFounder, string(fields[4]) == "1" || bytes.EqualFold(fields[4], []byte("M")))
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		return p, errors.New("a line is too long for a .fam; give --ld what plink --make-bed writes")
	case err != nil:
		return p, fsys.Cause(err)
	case p.count == 0:
		return p, errors.New("it lists nobody; copy or make the panel again")
	case p.founderCount == 0:
		return p, errors.New("it has no founders, who have 0 for both parents, and linkage is measured among those; " +
			"mark them with plink --make-founders --make-bed")
	}
	return p, nil
}

// isHeader knows one by the name of its fifth column. Taken for a person, it would give everyone the
// genotypes of the next, and the size of the .bed seldom shows one person more.
func isHeader(fields *[6][]byte) bool {
	return slices.Contains([]string{"sex", "gender", "v5", "x5"}, strings.ToLower(string(fields[4])))
}

func (p *people) add(id []byte, isFounder, isMale bool) {
	word, bit := p.count/64, uint64(1)<<(p.count%32*2+p.count%64/32)
	if word == len(p.founders) {
		p.founders, p.males = append(p.founders, 0), append(p.males, 0)
	}
	if isFounder {
		p.founders[word] |= bit
		p.founderCount++
		if isMale {
			p.males[word] |= bit
		}
	}
	p.count++
	p.digest = xxh3.HashSeed(id, p.digest+p.founders[word]+3*p.males[word])
}

// Founders counts the people whose parents are not in the panel. Only their genotypes are used.
func (p *Panel) Founders() int { return p.founderCount }

// HidesPeople reports whether the variants read so far have what look like genotypes where the .fam has
// ended. The sizes cannot show that it lacks up to three people.
func (p *Panel) HidesPeople() bool {
	others := p.paddings & (p.paddings - 1)
	return others != 0
}

// BufferMemory returns the bytes that the Panel holds.
func (p *Panel) BufferMemory() int64 { return int64(len(p.row) + 8*cap(p.founders) + 8*cap(p.males)) }

// Close may be called again.
func (p *Panel) Close() error {
	if err := p.bed.Close(); !errors.Is(err, os.ErrClosed) {
		return err
	}
	return nil
}
