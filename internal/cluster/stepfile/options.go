package stepfile

import (
	"fmt"
	"math"
	"reflect"
	"slices"
	"strings"

	"github.com/qscan/qscan/internal/pipeline"
	"github.com/qscan/qscan/internal/sys/message"
)

// version1 names the options that version 1 stores by position: the first nine in a shard, and all
// in a curve.
var version1 = strings.Fields(`p-col p-scale by per-file where all-rows sep no-header allow-missing-eof
	method alpha pi0 lambda tests tolerate`)

// version2 names the options that every reader of version 2 knows. Any other is stored only if it is
// set, so that such a reader refuses only the files that need it.
var version2 = slices.Concat(version1, []string{"p-from", "sheet", "weight-col", "gc"})

// options codes the request's options of some groups, as pairs of a name and a value. An option that
// the file lacks is left alone.
func (c *coder) options(r *pipeline.Request, groups ...pipeline.Group) {
	options := r.Options(groups...)
	valueOf := func(name string) any {
		if i := slices.IndexFunc(options, func(o pipeline.Option) bool { return o.Name == name }); i >= 0 {
			return options[i].Value
		}
		return nil
	}
	if c.version == 1 {
		for _, name := range version1 {
			c.value(valueOf(name))
		}
		return
	}
	var names []string
	for _, option := range options {
		if slices.Contains(version2, option.Name) || !reflect.ValueOf(option.Value).Elem().IsZero() {
			names = append(names, option.Name)
		}
	}
	list(c, &names, func(name *string) {
		c.string(name)
		if valueOf(*name) == nil && c.err == nil {
			c.err = fmt.Errorf("this qscan does not know the option %s; use the qscan that made the file",
				message.Quote(*name))
		}
		c.value(valueOf(*name))
	})
}

func (c *coder) value(field any) {
	switch field := field.(type) {
	case nil:
	case *string:
		c.string(field)
	case *[]string:
		c.strings(field)
	case *bool:
		c.flag(field)
	case *float64:
		c.float(field)
	case *int64:
		*field = c.upTo(*field, math.MaxInt64)
	default:
		panic(fmt.Sprintf("stepfile: cannot store a %T", field))
	}
}

func width(r pipeline.Request) int { return max(1, len(r.Read.PColumns)) }

func weighted(r pipeline.Request) bool { return r.Stats.WeightColumn != "" }

func grouped(r pipeline.Request) bool { return r.Read.PerFile || len(r.Read.By) > 0 }
