package proof

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/proof/internal/folder"
	"github.com/holdfast/holdfast/proof/internal/target"
	"github.com/holdfast/holdfast/proof/internal/wire"
)

// ProveErasure lets [Erase] destroy the content of the existing file or block
// device at path, and answers its challenges until in ends. It refuses a target
// that is in use. It asks for no confirmation: that is up to the caller.
//
// Cancelling ctx does not interrupt a read of in that is under way.
func ProveErasure(ctx context.Context, path string, in io.Reader, out io.Writer) error {
	t, err := target.Open(path)
	if err != nil {
		return err
	}
	defer t.Close()
	if err := wire.Greet(out, wire.Erasure); err != nil {
		return err
	}
	steps := bufio.NewReader(folder.Reader(ctx, in))
	reply := wire.Step{Verb: wire.Capacity, Numbers: []uint64{uint64(t.Size())}}
	for {
		if _, err := fmt.Fprintln(out, reply); err != nil {
			return err
		}
		line, err := wire.ReadLine(steps)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		step, err := wire.ParseStep(line)
		if err != nil {
			return err
		}
		switch {
		case step.Verb == wire.Store && len(step.Numbers) == 1:
			reply, err = wire.Step{Verb: wire.Stored}, t.Store(steps, int64(step.Numbers[0]))
		case step.Verb == wire.Check && len(step.Numbers) > 0:
			h := fingerprint.New(fingerprint.Polynomial, step.Numbers...)
			_, err = pour(h, folder.Reader(ctx, t.Content()), make([]byte, bufferSize))
			reply = wire.Step{Verb: wire.Sums, Numbers: h.Sums()}
		default:
			err = fmt.Errorf("expected a step of an erasure and got %.80q", line)
		}
		if err != nil {
			return err
		}
	}
}
