package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/qscan/qscan/internal/pipeline"
	"github.com/qscan/qscan/internal/stage/analysis"
	"github.com/qscan/qscan/internal/sys/limits"
)

// jobFlags binds a command's flags to one Request.
type jobFlags struct {
	cmd     *cobra.Command
	request pipeline.Request
	quiet   bool
	// paths and columns name the flags that must not be empty.
	paths, columns []string
}

func newJobFlags(cmd *cobra.Command) *jobFlags {
	cmd.Flags().SortFlags = false
	cmd.SetUsageFunc(usageWithHeadings)
	return &jobFlags{cmd: cmd, request: defaultRequest()}
}

// defaultRequest reads the machine's limits once, not for each command that is defined.
var defaultRequest = sync.OnceValue(pipeline.NewRequest)

// add adds the flags of some groups of options.
func (f *jobFlags) add(groups ...pipeline.Group) *jobFlags {
	for _, option := range f.request.Options(groups...) {
		f.bind(option)
	}
	if slices.Contains(groups, pipeline.Methods) {
		methods, estimators, _ := analysis.Choices()
		f.complete("method", methods...)
		f.complete("pi0", estimators...)
		f.cmd.Long += "\n\nMethods:\n" + helpTable(methods) + "\n\nEstimators of pi0:\n" + helpTable(estimators)
	}
	if slices.Contains(groups, pipeline.Resources) {
		f.cmd.Flags().BoolVarP(&f.quiet, "quiet", "q", false, "print only warnings and errors")
		putUnder(pipeline.Resources, f.cmd.Flags().Lookup("quiet"))
	}
	return f
}

// addNamed adds single flags of adjust.
func (f *jobFlags) addNamed(names ...string) {
	for _, option := range f.request.Options(adjustGroups...) {
		if slices.Contains(names, option.Name) {
			f.bind(option)
		}
	}
}

// addHidden adds flags that the command only refuses, which says more than "unknown flag".
func (f *jobFlags) addHidden(group pipeline.Group) {
	for _, option := range f.request.Options(group) {
		f.bind(option)
		f.cmd.Flags().Lookup(option.Name).Hidden = true
	}
}

func (f *jobFlags) bind(o pipeline.Option) {
	flags := f.cmd.Flags()
	switch value := o.Value.(type) {
	case *string:
		flags.StringVarP(value, o.Name, o.Short, *value, o.Usage)
	case *bool:
		flags.BoolVarP(value, o.Name, o.Short, *value, o.Usage)
	case *int:
		flags.IntVarP(value, o.Name, o.Short, *value, o.Usage)
	case *float64:
		flags.Float64VarP(value, o.Name, o.Short, *value, o.Usage)
	case *[]string:
		if o.Syntax == pipeline.Repeated {
			flags.StringArrayVarP(value, o.Name, o.Short, *value, o.Usage)
		} else {
			flags.StringSliceVarP(value, o.Name, o.Short, *value, o.Usage)
		}
	case *int64:
		switch o.Syntax {
		case pipeline.Count:
			flags.VarP((*count)(value), o.Name, o.Short, o.Usage)
		case pipeline.Size:
			flags.VarP((*size)(value), o.Name, o.Short, o.Usage)
		default:
			flags.Int64VarP(value, o.Name, o.Short, *value, o.Usage)
		}
	}
	flag := flags.Lookup(o.Name)
	if !o.IsCommon {
		putUnder(o.Group, flag)
	}
	if strings.Contains(o.Usage, "(default") {
		hideDefault(flag)
	}
	if o.IfRepeated != "" {
		flag.Value = &singleValue{flag.Value, &f.request, o}
	}
	if o.Choices != "" {
		f.complete(o.Name, strings.Fields(o.Choices)...)
	}
	if o.IsPath {
		f.paths = append(f.paths, o.Name)
	}
	if o.IsColumn {
		f.columns = append(f.columns, o.Name)
	}
}

// hideDefault is for a flag whose usage gives the rule, which also holds on other machines.
func hideDefault(flag *pflag.Flag) {
	zeros := map[string]string{"int": "0", "bool": "false", "stringArray": "[]"}
	flag.DefValue = zeros[flag.Value.Type()]
}

// requirePath adds a flag that must be given.
func (f *jobFlags) requirePath(path *string, name, short, usage string) {
	f.bind(pipeline.Option{Name: name, Short: short, Value: path, Usage: usage, IsPath: true})
	_ = f.cmd.MarkFlagRequired(name) // it fails only for a flag that does not exist
}

// helpTable lays out entries of the form "name\tabout".
func helpTable(entries []string) string {
	lines := slices.Clone(entries)
	for i, entry := range entries {
		name, about, _ := strings.Cut(entry, "\t")
		lines[i] = fmt.Sprintf("  %-13s %s", name, about)
	}
	return strings.Join(lines, "\n")
}

func (f *jobFlags) complete(flag string, values ...string) {
	completions := cobra.FixedCompletions(values, cobra.ShellCompDirectiveNoFileComp)
	// It fails only for a flag that does not exist or already has completions.
	_ = f.cmd.RegisterFlagCompletionFunc(flag, completions)
}

// A singleValue warns when its flag is given a second value, which replaces the first.
type singleValue struct {
	pflag.Value
	request *pipeline.Request
	option  pipeline.Option
}

func (v *singleValue) Set(text string) error {
	if before := v.String(); before != "" && before != text {
		v.request.Warnings = append(v.request.Warnings, fmt.Sprintf("--%s takes one value, so %q replaces %q; %s",
			v.option.Name, text, before, v.option.IfRepeated))
	}
	return v.Value.Set(text)
}

// A size is a flag such as 512M.
type size int64

func (s *size) Set(text string) error {
	bytes, err := limits.ParseSize(text)
	*s = size(bytes)
	return err
}

func (s *size) String() string { return fmt.Sprint(int64(*s)) }
func (*size) Type() string     { return "size" }

// A count is a flag such as 20000 or 1e6.
type count int64

func (c *count) Set(text string) error {
	n, err := strconv.ParseFloat(text, 64)
	if err != nil || !(n >= 1 && n <= 1<<53) || n != math.Trunc(n) {
		return errors.New("expected a whole number from 1 to 2^53, such as 20000 or 1e6")
	}
	*c = count(n)
	return nil
}

func (c *count) String() string { return fmt.Sprint(int64(*c)) }
func (*count) Type() string     { return "count" }
