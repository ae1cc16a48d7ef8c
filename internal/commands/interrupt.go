package commands

import (
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"time"
)

// abandon runs f, but returns as soon as ctx ends. It is for calls that nothing
// can cancel, such as a read of standard input or the opening of a FIFO. An f
// that is left behind ends with the process.
func abandon[T any](ctx context.Context, f func() (T, error)) (T, error) {
	type result struct {
		value T
		err   error
	}
	done := make(chan result, 1)
	go func() {
		value, err := f()
		done <- result{value, err}
	}()
	select {
	case r := <-done:
		return r.value, r.err
	case <-ctx.Done():
		return *new(T), context.Cause(ctx)
	}
}

// interruptible returns r as a reader that fails once ctx ends. A read of
// standard input cannot be cancelled, so the goroutine that is left in one ends
// with the process.
func interruptible(ctx context.Context, r io.Reader) io.ReadCloser {
	pr, pw := io.Pipe()
	stop := context.AfterFunc(ctx, func() { pw.CloseWithError(context.Cause(ctx)) })
	go func() {
		defer stop()
		_, err := pour(pw, r)
		pw.CloseWithError(err)
	}()
	return pr
}

// stream is the end of a pipeline. Ctrl-C also ends the program that feeds it,
// which looks like the end of the input. So that end counts only if no signal
// comes with it; otherwise half an object could replace a whole one.
type stream struct {
	ctx context.Context
	r   io.Reader
}

func (s stream) Read(p []byte) (int, error) {
	n, err := s.r.Read(p)
	// The signal gets many short waits, not a long one, which a busy machine
	// could let pass without running this process at all.
	for range 30 {
		if !errors.Is(err, io.EOF) {
			break
		}
		time.Sleep(time.Millisecond)
		err = cmp.Or(context.Cause(s.ctx), err)
	}
	return n, err
}

// open is os.Open that an interruption ends, as it does any later read.
func open(ctx context.Context, path string) (*os.File, error) {
	f, err := abandon(ctx, func() (*os.File, error) { return os.Open(path) })
	if err == nil {
		context.AfterFunc(ctx, func() { f.Close() })
	}
	return f, err
}
