package proof

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"

	"golang.org/x/sync/errgroup"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/proof/internal/folder"
	"github.com/holdfast/holdfast/proof/internal/wire"
)

// task is a challenge on its way from the reader, through a worker, to the writer.
type task struct {
	challenge wire.Challenge
	empty     *fingerprint.Hash
	reply     wire.Reply
	done      chan struct{}
}

// Prove answers the challenges of [Verify] and [Extract] for the files under
// dir, until in ends. It changes nothing, and reads nothing outside dir. Whoever
// may send challenges can rebuild the files from the answers.
//
// Cancelling ctx does not interrupt a read of in that is under way.
func Prove(ctx context.Context, dir string, in io.Reader, out io.Writer) error {
	root, err := folder.Open(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	if err := wire.Greet(out, wire.Possession); err != nil {
		return err
	}
	const window = 256
	todo, inOrder := make(chan *task, window), make(chan *task, window)
	group, ctx := errgroup.WithContext(ctx)
	for range readers() {
		group.Go(func() error {
			buf := make([]byte, bufferSize)
			for t := range todo {
				h := t.empty.Fork()
				length, err := root.Read(ctx, t.challenge.Name, h, buf)
				if t.reply.Length, t.reply.Value = length, h.Sum64(); err != nil {
					t.reply.Missing = err.Error()
				}
				close(t.done)
			}
			return nil
		})
	}
	group.Go(func() error { return writeReplies(ctx, inOrder, out) })
	err = readChallenges(ctx, in, todo, inOrder)
	close(todo)
	close(inOrder)
	if failure := group.Wait(); failure != nil {
		return failure
	}
	return err
}

func readChallenges(ctx context.Context, in io.Reader, todo, inOrder chan<- *task) error {
	lines := bufio.NewReaderSize(folder.Reader(ctx, in), 64<<10)
	var last *task
	for number := 0; ; number++ {
		line, err := wire.ReadLine(lines)
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return fmt.Errorf("read a challenge: %w", err)
		}
		c, err := wire.ParseChallenge(line)
		if err != nil {
			return err
		}
		t := &task{challenge: c, reply: wire.Reply{Number: number}, done: make(chan struct{})}
		// A check has one point for all its files, so its tables are built once.
		if last != nil && last.challenge.Family == c.Family && last.challenge.Point == c.Point {
			t.empty = last.empty
		} else if err := c.Family.Check(c.Point); err != nil {
			return err
		} else {
			t.empty = fingerprint.New(c.Family, c.Point)
		}
		last = t
		select {
		case inOrder <- t:
			todo <- t
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}

// writeReplies flushes whenever it has to wait, so that replies travel in
// batches and yet none is held back.
func writeReplies(ctx context.Context, inOrder <-chan *task, w io.Writer) error {
	out := bufio.NewWriter(w)
	for t := range inOrder {
		select {
		case <-t.done:
		default:
			if err := out.Flush(); err != nil {
				return err
			}
			<-t.done
		}
		// An interrupted read must not be reported as a missing file.
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		fmt.Fprintln(out, t.reply)
		if len(inOrder) == 0 {
			if err := out.Flush(); err != nil {
				return err
			}
		}
	}
	return out.Flush()
}
