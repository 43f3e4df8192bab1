package nearest

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/zeebo/xxh3"

	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/format/annotation"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/store/spill"
	"github.com/qscan/qscan/internal/sys/message"
)

// An Answer is what is nearest to one lead.
type Answer struct {
	// Test is the lead's. Distance may be None.
	Test, Distance int64
	// Text is the index of its names among the Texts.
	Text int64
}

// Texts gathers the names that all files give, in the order of the leads.
type Texts struct {
	bytes  *spill.Array[byte]
	bounds *spill.Array[int64]
}

// NewTexts returns Texts that hold none.
func NewTexts(res *job.Resources) (*Texts, error) {
	t := &Texts{newList[byte](res), newList[int64](res)}
	return t, t.bounds.Append(0)
}

// All returns the texts so far.
func (t *Texts) All() spill.Texts { return spill.Texts{Bytes: t.bytes.All(), Bounds: t.bounds.All()} }

// A query is a lead on its way through the sweep, which sets the last three fields.
type query struct {
	chromosome               annotation.Chromosome
	position, test           int64
	distance, textAt, length int64
}

// Find returns an Answer for each lead, and adds its names to texts. It uses up the Features.
func (f *Features) Find(ctx context.Context, loci *model.Loci, texts *Texts) (none spill.Slice[Answer], err error) {
	if loci.Leads.Len() == 0 {
		return none, nil
	}
	if f.list, err = job.Sort(ctx, f.res, f.list, byPlace); err != nil {
		return none, err
	}
	queries, err := f.queries(loci)
	if err != nil {
		return none, err
	}
	if queries, err = job.Sort(ctx, f.res, queries, func(a, b query) int {
		return cmp.Or(cmp.Compare(a.chromosome, b.chromosome), cmp.Compare(a.position, b.position))
	}); err != nil {
		return none, err
	}
	queries, names, err := f.answer(ctx, queries)
	if err == nil {
		queries, err = job.Sort(ctx, f.res, queries, func(a, b query) int { return cmp.Compare(a.test, b.test) })
	}
	if err != nil {
		return none, err
	}
	return f.collect(queries, names, texts)
}

// queries gives each lead the file's chromosome. It fails if the file has none of the table's.
func (f *Features) queries(loci *model.Loci) (none spill.Slice[query], err error) {
	var names []string
	highest := 0
	for _, id := range loci.Chromosomes.ByName() {
		names = append(names, loci.Chromosomes.Name(id))
		if number, err := strconv.Atoi(loci.Chromosomes.Name(id)); err == nil {
			highest = max(highest, number)
		}
	}
	// One name can mean two chromosomes, by the position.
	meanings, anyIsKnown := make([][2]annotation.Chromosome, len(names)), false
	for id := range meanings {
		for i, position := range [2]int64{0, annotation.MitochondrionLength + 1} {
			meaning, isKnown, err := f.firstKnown(f.Meanings(loci.Chromosomes.Name(uint32(id)), position, highest))
			if err != nil {
				return none, err
			}
			meanings[id][i], anyIsKnown = meaning, anyIsKnown || isKnown
		}
	}
	if !anyIsKnown {
		return none, fmt.Errorf("%s: none of its features is on a chromosome of the loci: it has such as %s, and they "+
			"have %s; give a file of the same genome and names (of RefSeq's, the GFF3)",
			f.file, message.List(f.Examples), message.List(names))
	}
	list := newList[query](f.res)
	appender := spill.NewAppender(list)
	err = loci.Leads.EachOne(func(lead model.Locus) error {
		meaning := meanings[lead.Chromosome][1]
		if lead.Position <= annotation.MitochondrionLength {
			meaning = meanings[lead.Chromosome][0]
		}
		appender.Add(query{chromosome: meaning, position: lead.Position, test: lead.Test})
		return nil
	})
	err = cmp.Or(err, appender.Flush())
	return list.All(), err
}

// firstKnown returns the first of some chromosomes that has features, or else the first.
func (f *Features) firstKnown(choices []annotation.Chromosome) (_ annotation.Chromosome, isKnown bool, _ error) {
	for _, chromosome := range choices {
		var first feature
		at, err := f.list.Search(func(one feature) bool { return one.chromosome >= chromosome })
		if err == nil && at < f.list.Len() {
			first, err = f.list.At(at)
		}
		if err != nil || first.chromosome == chromosome {
			return chromosome, true, err
		}
	}
	return choices[0], false, nil
}

// tieBytes is what a feature that ties takes in the sweep's lists, as they grow, and in a set of names.
const tieBytes = 256

// answer sweeps over sorted queries, and also returns the names that they point to. It frees the queries.
func (f *Features) answer(ctx context.Context,
	queries spill.Slice[query]) (spill.Slice[query], spill.Slice[byte], error) {
	answered, texts := newList[query](f.res), newList[byte](f.res)
	appender := spill.NewAppender(answered)
	s := sweep{features: spill.NewCursor(f.list, 1<<10), most: int(f.res.Budget.Of(budget.Scanners) / tieBytes)}
	names := nameJoiner{all: spill.NewCursor(f.names, 4*annotation.LongestName), most: f.res.Budget.Of(budget.Ties)}
	err := queries.EachOne(func(q query) error {
		ties, distance, err := s.nearest(q.chromosome, q.position)
		if err == nil {
			err = names.join(ties)
		}
		if err != nil {
			return f.explain(err)
		}
		q.distance, q.textAt, q.length = distance, texts.Len(), int64(len(names.text))
		appender.Add(q)
		return cmp.Or(texts.Append(names.text...), context.Cause(ctx))
	})
	err = errors.Join(err, appender.Flush(), queries.Free(), f.list.Free(), f.names.Free())
	return answered.All(), texts.All(), err
}

func (f *Features) explain(err error) error {
	if !errors.Is(err, errCrowded) {
		return err
	}
	return fmt.Errorf("%s: so many features tie at the loci that their names do not fit in --memory; "+
		"raise that, or join the features that overlap with bedtools merge", f.file)
}

// A nameJoiner puts commas between the names of features, and gives each name once.
type nameJoiner struct {
	all  *spill.Cursor[byte]
	most int64
	text []byte
}

func (j *nameJoiner) join(features []feature) error {
	j.text = j.text[:0]
	seen := map[xxh3.Uint128]bool{}
	for _, one := range features {
		j.all.MoveTo(one.nameAt)
		name, err := j.all.Peek(int(one.nameSize))
		if err != nil {
			return err
		}
		hash := xxh3.Hash128(name)
		if seen[hash] {
			continue
		}
		if seen[hash] = true; len(j.text) > 0 {
			j.text = append(j.text, ',')
		}
		if j.text = append(j.text, name...); int64(len(j.text)) > j.most {
			return errCrowded
		}
	}
	return nil
}

// collect copies the names in the order of the leads, and frees what it is given. A writer holds the names of
// many leads at once, so long ones draw on an allowance that each lead refills a little.
func (f *Features) collect(queries spill.Slice[query], names spill.Slice[byte],
	texts *Texts) (spill.Slice[Answer], error) {
	const leadsAtOnce = 8192
	most := f.res.Budget.Of(budget.Ties)
	allowance := most
	answers := newList[Answer](f.res)
	appender := spill.NewAppender(answers)
	var buffer []byte
	err := queries.EachOne(func(q query) error {
		if allowance = min(allowance+most/leadsAtOnce, most) - q.length; allowance < 0 {
			return f.explain(errCrowded)
		}
		appender.Add(Answer{Test: q.test, Distance: q.distance, Text: texts.bounds.Len() - 1})
		text, err := names.Read(q.textAt, int(q.length), &buffer)
		return cmp.Or(err, texts.bytes.Append(text...), texts.bounds.Append(texts.bytes.Len()))
	})
	err = errors.Join(err, appender.Flush(), queries.Free(), names.Free())
	return answers.All(), err
}
