package commands

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

func lostCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "lost",
		Short: "List the objects that are beyond repair",
		Long: `List the objects with a stripe that has fewer than k sound chunks, one to a line.
Store them again from another copy, or delete them.

Exit status: 0 none is lost, 1 error, 2 usage, 3 some are.`,
		Args: operands(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			lost, err := ask(cmd, api.Lost, api.None{})
			if err != nil {
				return err
			}
			return showReport(cmd, lost, len(lost.Objects) > 0, func(p *page) {
				if len(lost.Objects) == 0 {
					notef(cmd.ErrOrStderr(), "No object is known to be lost.")
				} else {
					notef(cmd.ErrOrStderr(), "%s beyond repair%s:", console.Count(len(lost.Objects)+lost.Omitted, "object"),
						when(lost.Omitted > 0, fmt.Sprintf(", of which the first %d are", len(lost.Objects))))
				}
				for _, name := range lost.Objects {
					p.linef("%s", name)
				}
			})
		},
	}
}
