// Package standalone holds the commands that need no cluster: fingerprints,
// the proofs between one verifier and one prover, and planning.
package standalone

import (
	"context"
	"fmt"
	"io"
	"math"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/console"
)

// Commands returns the commands, for a root command to adopt.
func Commands() []*cobra.Command {
	return []*cobra.Command{
		hashCommand(),
		mintCommand(),
		verifyCommand(),
		proveCommand(),
		extractCommand(),
		eraseCommand(),
		proveErasureCommand(),
		planCommand(),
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

// require fails unless the flags were given. Cobra's own check would not count
// as a mistake in the command line.
func require(cmd *cobra.Command, flags ...string) error {
	for _, name := range flags {
		if flag := cmd.Flag(name); !flag.Changed || flag.Value.String() == "" {
			return console.Usagef("--%s is required; usage: %s", name, cmd.UseLine())
		}
	}
	return nil
}

func warn(cmd *cobra.Command, format string, args ...any) {
	fmt.Fprintln(cmd.ErrOrStderr(), "warning:", console.Text(fmt.Sprintf(format, args...)))
}

// fileName is a name in JSON, whose strings cannot hold every byte.
type fileName struct {
	Name string `json:"name"`
	// Base64 has the exact bytes if they are not UTF-8.
	Base64 []byte `json:"name_base64,omitempty"`
}

func named(name string) fileName {
	if utf8.ValidString(name) {
		return fileName{Name: name}
	}
	return fileName{Name: console.Text(name), Base64: []byte(name)}
}

// odds renders a small probability as a power of two, rounded up.
func odds(p float64) string { return fmt.Sprintf("2^%d", int(math.Ceil(math.Log2(p)))) }

func errorText(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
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
