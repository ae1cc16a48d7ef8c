// Package console holds what every command shares: exit statuses, and output
// that is easy to read and safe to show on a terminal.
package console

import (
	"errors"
	"fmt"
)

// Exit statuses of every command.
const (
	ExitClean = 0
	ExitError = 1
	ExitUsage = 2
	ExitFault = 3
)

// ErrFault ends a command whose audit or proof found a fault or could not
// verify. The report is already printed, so the error itself is not.
var ErrFault = errors.New("a fault was found")

type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

// Usage marks err as a mistake in the command line.
func Usage(err error) error { return usageError{err} }

// Usagef describes a mistake in the command line.
func Usagef(format string, args ...any) error { return Usage(fmt.Errorf(format, args...)) }

// ExitStatus is the status with which a command that returned err ends.
func ExitStatus(err error) int {
	switch {
	case err == nil:
		return ExitClean
	case errors.Is(err, ErrFault):
		return ExitFault
	case errors.As(err, new(usageError)):
		return ExitUsage
	}
	return ExitError
}
