package columnar

import (
	"context"
	"errors"
	"io"
)

// Table is an open columnar file.
type Table struct{}

func Open(src Source, memory int64) (*Table, error) { return nil, errors.ErrUnsupported }
func (t *Table) Format() Format                     { return 0 }
func (t *Table) Columns() []string                  { return nil }
func (t *Table) Parts() int                         { return 0 }
func (t *Table) Rows() int64                        { return -1 }
func (t *Table) TextHeader() []byte                 { return nil }
func (t *Table) Scan(ctx context.Context, part int, want []Request, memory int64, emit func(rows int, cols []Vector) error) error {
	return errors.ErrUnsupported
}
func (t *Table) Text(ctx context.Context, part int, na string, memory int64, emit func(text []byte, ends []uint32) error) error {
	return errors.ErrUnsupported
}
func Write(ctx context.Context, w io.Writer, inputs []Input, opt Options) error {
	return errors.ErrUnsupported
}
func WriteText(ctx context.Context, w io.Writer, table TextTable, opt Options) error {
	return errors.ErrUnsupported
}
