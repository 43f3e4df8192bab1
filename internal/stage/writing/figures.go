package writing

import (
	"context"
	"path/filepath"

	"github.com/qscan/qscan/internal/model"
	"github.com/qscan/qscan/internal/page"
	"github.com/qscan/qscan/internal/stage/writing/report"
	"github.com/qscan/qscan/internal/sys/usage"
)

// draws reports whether the report or its figures are wanted.
func (o *Options) draws() bool { return o.ReportPath != "" || o.FiguresDir != "" }

// FirstFigure returns the path of the figure that every job writes, or "" if there are to be none.
func (o *Options) FirstFigure() string {
	format, err := page.FormatFor(o.FiguresDir, o.FigureFormat)
	if err != nil || o.FiguresDir == "" {
		return ""
	}
	return o.figurePath(report.FirstFigure + "." + string(format))
}

// figurePath does not clean the path, because ".." after a link leads elsewhere than its spelling says.
func (o *Options) figurePath(name string) string {
	return o.FiguresDir + string(filepath.Separator) + name
}

// claimFigures makes the folder, and claims the one path that is known before the analysis.
func (w *Writer) claimFigures() (err error) {
	opt := &w.options
	w.figureFormat, err = page.FormatFor(opt.FiguresDir, opt.FigureFormat)
	if err != nil || opt.FiguresDir == "" {
		return err
	}
	if w.plan.Rows == model.MatchedRows || w.plan.Rows == model.GroupRows {
		return usage.Errorf("this analysis has no report, so it takes no --figures")
	}
	if err := w.files.Publisher.MakeDir(opt.FiguresDir); err != nil {
		return err
	}
	return w.files.ClaimOutput(opt.FirstFigure())
}

// draw lays out the report, if that or its figures are wanted, and stages the figures.
func (w *Writer) draw(ctx context.Context, tests *model.Tests, fit *model.Fit) (*report.Report, error) {
	opt := &w.options
	if !opt.draws() {
		return nil, nil
	}
	subject := report.Subject{Tests: tests, Fit: fit, Rows: w.rows, Warnings: w.res.Warnings.Texts(len(fit.Order))}
	drawn, err := report.New(ctx, w.res, subject)
	if err != nil || opt.FiguresDir == "" {
		return drawn, err
	}
	if drawn.Lack != "" {
		w.res.Warnings.Addf("%s", drawn.Lack)
	}
	if err := w.CheckStrict(len(fit.Order)); err != nil {
		return nil, err
	}
	for _, figure := range drawn.Files(w.figureFormat) { // one at a time, since a picture takes much memory
		path := opt.figurePath(figure.Name)
		if err = context.Cause(ctx); err == nil && path != opt.FirstFigure() {
			err = w.files.ClaimOutput(path)
		}
		if err == nil {
			err = w.files.Publisher.WriteFile(path, figure.Write)
		}
		if err != nil {
			return nil, err
		}
	}
	return drawn, nil
}
