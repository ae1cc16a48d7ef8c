package commands

import (
	"context"
	"io"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/proof"
)

func proveCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "prove DIR",
		Short: "Answer challenges about a folder, on standard input and output",
		Long: `Answer the challenges of "holdfast verify" and "holdfast extract" for the files
under DIR. Those commands run this one where the copy is, through ssh for instance.

It changes nothing and reads nothing outside DIR. Whoever may run it can rebuild the
files from its answers, so allow it only to those who may read them.`,
		Example: "  holdfast verify --tokens photos.tokens -- ssh backup holdfast prove /srv/photos",
		Args:    operands(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			return runProver(cmd, proof.Prove, args[0])
		},
	}
}

func proveErasureCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "prove-erasure TARGET --destroy TARGET",
		Short: "Let a verifier overwrite a file or device, and prove that it did",
		Long: `Let "holdfast erase" overwrite all of TARGET, an existing file or block device.
That command runs this one where the target is, through ssh for instance.

EVERYTHING ON TARGET IS LOST FOR GOOD. To confirm, name it again with --destroy.
A target that is mounted, locked or otherwise in use is refused.`,
		Example: "  holdfast erase --capacity 64MiB -- ssh box holdfast prove-erasure old.img --destroy old.img",
		Args:    operands(1, 1),
	}
	destroy := cmd.Flags().String("destroy", "", "the `TARGET` once more, to confirm that all on it is to be lost")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		switch *destroy {
		case "":
			return console.Usagef("this destroys everything on %q; to confirm, add --destroy and the same path", args[0])
		case args[0]:
			return runProver(cmd, proof.ProveErasure, args[0])
		}
		return console.Usagef("--destroy names %q, but the target is %q", *destroy, args[0])
	}
	return cmd
}

// runProver runs a prover on standard input and output. A terminal would echo and
// alter what it is sent, at the cost of a token or of a half-written target.
func runProver(cmd *cobra.Command, prover func(context.Context, string, io.Reader, io.Writer) error, path string) error {
	if isTerminal(cmd.InOrStdin()) {
		return console.Usagef("%s cannot run on a terminal; a verifier starts it, with ssh -T if need be", cmd.Name())
	}
	in := interruptible(cmd.Context(), cmd.InOrStdin())
	defer in.Close()
	return prover(cmd.Context(), path, in, cmd.OutOrStdout())
}
