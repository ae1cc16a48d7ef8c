// Package commands is the command line. Results go to standard output, and
// progress and logs to standard error. All text passes through console.Text,
// and a result that could not be written is an error.
package commands

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strings"
	"syscall"

	"github.com/holdfast/holdfast/internal/console"
)

var errInterrupted = errors.New("interrupted")

// Main runs a command line as this process, and returns its exit status. A
// first signal ends the command's context, and a second the process.
func Main(args []string) int {
	ctx, interrupt := context.WithCancelCause(context.Background())
	signals, finished, stopped := make(chan os.Signal, 2), make(chan struct{}), make(chan struct{})
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	if !signal.Ignored(syscall.SIGHUP) {
		signal.Notify(signals, syscall.SIGHUP)
	}
	// A closed pipe then fails a write, where it would kill us before any cleanup.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	go func() {
		defer close(stopped)
		for {
			select {
			case <-finished:
				return
			case s := <-signals:
				// A terminal that closes may hang up twice.
				if ctx.Err() != nil && s != syscall.SIGHUP {
					os.Exit(console.ExitError)
				}
				interrupt(errInterrupted)
			}
		}
	}()
	status := run(ctx, args, os.Stdin, os.Stdout, os.Stderr)
	close(finished)
	<-stopped
	interrupt(nil)
	return status
}

func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	out := &checkedWriter{w: stdout}
	root := Root()
	root.SetArgs(append([]string{}, args...)) // nil would mean os.Args
	root.SetIn(stdin)
	root.SetOut(out)
	root.SetErr(stderr)
	addBuiltins(root)
	cmd, err := root.ExecuteContextC(ctx)
	if lost := out.failure(); lost != nil && (err == nil || errors.Is(err, console.ErrFault)) {
		err = lost
	}
	status := console.ExitStatus(err)
	if err != nil && status != console.ExitFault {
		fmt.Fprintln(stderr, "holdfast:", console.Text(oneLine(err)))
	}
	if status == console.ExitUsage {
		fmt.Fprintf(stderr, "See \"%s --help\".\n", cmd.CommandPath())
	}
	return status
}

// oneLine is err's text with semicolons where errors.Join put line breaks. Any
// that remain are part of a name.
func oneLine(err error) string {
	var parts []error
	switch e := err.(type) { //nolint:errorlint // this walks the tree itself
	case interface{ Unwrap() []error }:
		parts = e.Unwrap()
	case interface{ Unwrap() error }:
		parts = []error{e.Unwrap()}
	}
	text := err.Error()
	for _, part := range parts {
		if part != nil {
			text = strings.Replace(text, part.Error()+"\n", part.Error()+"; ", 1)
			text = strings.Replace(text, part.Error(), oneLine(part), 1)
		}
	}
	return text
}
