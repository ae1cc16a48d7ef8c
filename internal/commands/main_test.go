package commands

import (
	"errors"
	"fmt"
	"testing"
)

func TestOneLineKeepsLineBreaksInNames(t *testing.T) {
	err := fmt.Errorf("put: %w", errors.Join(errors.New("a\nb"), errors.Join(errors.New("c"), errors.New("d"))))
	if got, want := oneLine(err), "put: a\nb; c; d"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
