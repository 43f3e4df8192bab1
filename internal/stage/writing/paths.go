package writing

import (
	"path/filepath"
	"slices"

	"github.com/qscan/qscan/internal/budget"
	"github.com/qscan/qscan/internal/format/codec"
	"github.com/qscan/qscan/internal/job"
	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/store/publish"
	"github.com/qscan/qscan/internal/sys/usage"
)

// claimPaths refuses, before the long work, whatever would fail or destroy data at the end.
func (w *Writer) claimPaths() error {
	opt := &w.options
	paths := []string{opt.Path, opt.SummaryPath, opt.ReportPath, opt.MultiQCPath}
	w.warnOfMultiQCName()
	if opt.Dir != "" {
		mirrored, err := w.mirrorInputs()
		if err != nil {
			return err
		}
		paths = append(paths, mirrored...)
	}
	for _, path := range slices.DeleteFunc(paths, func(path string) bool { return path == "" }) {
		if err := w.files.ClaimOutput(path); err != nil {
			return err
		}
	}
	if opt.Path == "" {
		return nil
	}
	w.warnOfIdleOptions(formatOfPath(opt.Path))
	return w.checkLevel(formatOfPath(opt.Path))
}

// mirrorInputs returns the path of each input's output, and makes their folders.
func (w *Writer) mirrorInputs() (paths []string, err error) {
	if err := w.setAsideMirrors(); err != nil {
		return nil, err
	}
	sources := map[string]string{}
	for _, in := range w.files.Inputs {
		if in.Path == model.Stdin {
			return nil, usage.Errorf("--out-dir names each output after its input, " +
				"and standard input has no name; use --output")
		}
		path := w.mirrorPath(in)
		if other, taken := sources[path]; taken {
			return nil, usage.Errorf("%s and %s would both be written to %s; rename one, or join them with --output",
				other, in.Path, path)
		}
		sources[path] = in.Path
		paths = append(paths, path)
	}
	err = w.files.Publisher.MakeDir(w.options.Dir)
	for i, in := range w.files.Inputs {
		if in.Folder != "" && err == nil {
			err = w.files.Publisher.MakeDir(filepath.Dir(paths[i]))
		}
	}
	return paths, err
}

// setAsideMirrors counts the outputs of --out-dir against the budget.
func (w *Writer) setAsideMirrors() error {
	var nameBytes int64
	for _, in := range w.files.Inputs {
		nameBytes += int64(max(len(in.Within), len(filepath.Base(in.Path))))
	}
	inputs := len(w.files.Inputs)
	bytes := publish.Memory(w.options.Dir, inputs, nameBytes)
	if w.options.Index { // the table, and either kind of index
		bytes *= 3
	}
	return w.res.SetAside(inputs, bytes)
}

func (w *Writer) mirrorPath(in *model.File) string {
	return job.MirrorPath(w.options.Dir, in, w.files.Inputs)
}

func (w *Writer) checkLevel(format model.Format) error {
	level := w.options.Level
	if format.Compression == codec.Plain {
		return nil
	}
	if err := codec.CheckLevel(format.Compression, level); err != nil {
		return usage.Errorf("%w", err)
	}
	if codec.EncoderMemory(format.Compression, level) > w.res.Budget.Of(budget.Encoder) {
		return usage.Errorf("--level %d does not fit in --memory; lower the one or raise the other", level)
	}
	return nil
}

var otherSheetSuffixes = []string{".xls", ".xlsb", ".xltx", ".xltm", ".ods"}

func (w *Writer) warnOfIdleOptions(format model.Format) {
	opt, usual := w.options, DefaultOptions()
	if opt.Level != usual.Level && format.Compression == codec.Plain {
		w.res.Warnings.Addf("--level has no effect on this output; it applies to names that end in .gz, .bgz or .zst")
	}
	switch suffix := textSuffix(opt.Path); {
	case slices.Contains(otherSheetSuffixes, suffix):
		w.res.Warnings.Addf("the output is text, although its name has %s; for a workbook, name it .xlsx", suffix)
	case slices.Contains([]string{".xz", ".bz2", ".zip"}, suffix):
		w.res.Warnings.Addf("qscan does not write %s, whatever the output's name; to compress it, name it .gz", suffix)
	}
	holdsFloats := format.Container != model.Text && format.Container != model.Workbook
	if holdsFloats && (opt.Digits < usual.Digits || opt.NA != usual.NA) {
		w.res.Warnings.Addf("--digits and --na have no effect on Parquet and Arrow, which hold full numbers and nulls")
	}
}
