// Package standalone holds the commands that need no cluster: fingerprints,
// the proofs between one verifier and one prover, and planning.
package standalone

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/console"
)

// Commands returns the commands, for a root command to adopt.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		hashCommand(),
	}
}

// operands accepts exactly n arguments.
func operands(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) != n {
			return console.Usagef("%s takes %s, not %d; usage: %s", cmd.Name(), console.Count(n, "argument"), len(args), cmd.UseLine())
		}
		return nil
	}
}

func jsonFlag(cmd *cobra.Command) *bool {
	return cmd.Flags().Bool("json", false, "print one JSON document")
}

// interruptible returns r as a reader that fails once ctx ends. A read of
// standard input cannot be cancelled, so the goroutine that is left in one ends
// with the process.
func interruptible(ctx context.Context, r io.Reader) io.ReadCloser {
	pr, pw := io.Pipe()
	stop := context.AfterFunc(ctx, func() { pw.CloseWithError(context.Cause(ctx)) })
	go func() {
		defer stop()
		_, err := io.CopyBuffer(pw, struct{ io.Reader }{r}, make([]byte, 256<<10))
		pw.CloseWithError(err)
	}()
	return pr
}
