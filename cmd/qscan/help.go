package main

import (
	"cmp"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/qscan/qscan/internal/pipeline"
)

type heading struct {
	title  string
	groups []pipeline.Group
}

// headings follow the common flags, among which are the command's own.
var headings = []heading{
	{"Flags for the methods", []pipeline.Group{pipeline.Methods, pipeline.Counts}},
	{"Flags for weights and filtering", []pipeline.Group{pipeline.Weights, pipeline.Covariates}},
	{"Flags for the input", []pipeline.Group{pipeline.PColumn, pipeline.Input, pipeline.Places}},
	{"Flags for the output table", []pipeline.Group{pipeline.Rows, pipeline.Index, pipeline.Numbers}},
	{"Flags for the summary and plots", []pipeline.Group{pipeline.Summary}},
	{"Flags for the run", []pipeline.Group{pipeline.Strictness, pipeline.Resources}},
}

const (
	commonHeading     = "Common flags"
	headingAnnotation = "heading"
)

// putUnder lists a flag under the heading of a group.
func putUnder(group pipeline.Group, flag *pflag.Flag) {
	if i := slices.IndexFunc(headings, func(h heading) bool { return slices.Contains(h.groups, group) }); i >= 0 {
		flag.Annotations = map[string][]string{headingAnnotation: {headings[i].title}}
	}
}

// usageWithHeadings is the usage of a command that has no commands under it.
func usageWithHeadings(cmd *cobra.Command) error {
	text := "Usage:\n  " + cmd.UseLine() + "\n\nExamples:\n" + cmd.Example + "\n" + flagsUnder(cmd, commonHeading)
	for _, h := range headings {
		text += flagsUnder(cmd, h.title)
	}
	cmd.Print(text)
	return nil
}

func flagsUnder(cmd *cobra.Command, title string) string {
	const columns = 120
	var some pflag.FlagSet
	cmd.Flags().VisitAll(func(flag *pflag.Flag) {
		if cmp.Or(strings.Join(flag.Annotations[headingAnnotation], ""), commonHeading) == title {
			some.AddFlag(flag)
		}
	})
	if !some.HasAvailableFlags() {
		return ""
	}
	return "\n" + title + ":\n" + some.FlagUsagesWrapped(columns)
}
