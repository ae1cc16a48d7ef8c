package commands

import (
	"context"
	"errors"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// The signal here comes after the end of the input, as when Ctrl-C reaches the feeder first.
func TestAPipeThatEndsWithASignalIsNoWholeObject(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, interrupt := context.WithCancelCause(t.Context())
		if got, err := io.ReadAll(stream{ctx, strings.NewReader("whole")}); string(got) != "whole" || err != nil {
			t.Errorf("with no signal: %q, %v", got, err)
		}
		time.AfterFunc(25*time.Millisecond, func() { interrupt(errInterrupted) })
		if _, err := io.ReadAll(stream{ctx, strings.NewReader("half")}); !errors.Is(err, errInterrupted) {
			t.Errorf("with one: %v", err)
		}
	})
}
