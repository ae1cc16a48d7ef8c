package console

import (
	"errors"
	"fmt"
	"testing"
)

func TestTextEscapesWhatSteersATerminal(t *testing.T) {
	for in, want := range map[string]string{
		"photos/été 日本.jpg": "photos/été 日本.jpg",
		"a\x1b[2Jb":         `a\x1b[2Jb`,
		"a\nb\tc":           `a\nb\tc`,
		"a\u202eb\u009b":    `a\u202eb\u009b`,
		"a\xffb":            `a\xffb`,
	} {
		if got := Text(in); got != want {
			t.Errorf("Text(%q) = %q, want %q", in, got, want)
		}
	}
}

func TestBytes(t *testing.T) {
	for in, want := range map[int64]string{
		0: "0 B", 1023: "1023 B", 1536: "1.5 KiB", 1<<20 - 1: "1.0 MiB", 1<<63 - 1: "8.0 EiB",
	} {
		if got := Bytes(in); got != want {
			t.Errorf("Bytes(%d) = %q, want %q", in, got, want)
		}
	}
}

func TestExitStatusSeesThroughWrapping(t *testing.T) {
	for want, err := range []error{nil, errors.New("x"), fmt.Errorf("a: %w", Usagef("x")), fmt.Errorf("a: %w", ErrFault)} {
		if got := ExitStatus(err); got != want {
			t.Errorf("ExitStatus(%v) = %d, want %d", err, got, want)
		}
	}
}
