// Package fault tells a request that is wrong in itself from one that failed on its data.
package fault

import (
	"errors"
	"fmt"
)

// ErrUsage matches, under errors.Is, every error made by Usagef.
var ErrUsage = errors.New("bad usage")

type usageError struct{ error }

func (e usageError) Unwrap() error      { return e.error }
func (usageError) Is(target error) bool { return target == ErrUsage }

// Usagef is fmt.Errorf for a mistake in the options.
func Usagef(format string, args ...any) error {
	return usageError{fmt.Errorf(format, args...)}
}
