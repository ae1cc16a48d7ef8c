package commands

import (
	"os"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/demo"
)

func demoCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "demo [PATH...]",
		Short: "Store real files, do harm, and watch the audits name the culprits",
		Long: `Start 3 coordinators and 8 nodes as processes on loopback, and store copies of the
files under PATH, or of some from the Go installation. Then audit them; flip a bit
and stop a node; let two nodes collude; kill the leader; and read all back.

Your files are only read. The cluster lives in a temporary folder, which needs room
for twice their size and is removed at the end, also after Ctrl-C.

Exit status: 0 every report matched what was done, 1 one did not, or error, 2 usage.`,
		RunE: func(cmd *cobra.Command, args []string) error {
			self, err := os.Executable()
			if err != nil {
				return err
			}
			opts := demo.Options{Binary: self, Paths: args, Out: cmd.OutOrStdout()}
			if wantsJSON(cmd) {
				opts.Out = cmd.ErrOrStderr()
			}
			result, err := demo.Run(cmd.Context(), opts)
			if err != nil {
				return err
			}
			return show(cmd, result, func(*page) {})
		},
	}
}
