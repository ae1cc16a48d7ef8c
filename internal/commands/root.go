package commands

import (
	"strings"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/chaos"
	"github.com/holdfast/holdfast/internal/console"
)

// Root returns the tree of commands.
func Root() *cobra.Command {
	root := &cobra.Command{
		Use:   "holdfast",
		Short: "Store objects on nodes that you do not trust, and audit every byte",
		Long: `holdfast stores objects on nodes that it does not trust, checks that they still
hold every byte, and names those that lie or stay silent.

To see it work:  holdfast demo
To try it:       holdfast dev
To deploy it:    holdfast init --dir DIR

Exit status: 0 clean, 1 error, 2 usage, 3 a fault was found or could not be ruled out.`,
		Args:                       subcommandsOnly,
		RunE:                       showHelp,
		Version:                    describeBuild().Version,
		SilenceErrors:              true,
		SilenceUsage:               true,
		SuggestionsMinimumDistance: 2,
	}
	root.PersistentFlags().String("config", "", "the config `FILE` (default $"+configVariable+", or a running \"holdfast dev\")")
	root.PersistentFlags().Bool("json", false, "print one JSON document")
	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return console.Usage(err) })

	group := func(title string, commands ...*cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, cmd := range commands {
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	group("Run a cluster", demoCommand(), chaos.Command(), devCommand(), initCommand(), coordinatorCommand(), nodeCommand())
	group("Objects", putCommand(), getCommand(), lsCommand(), statCommand(), rmCommand(), bucketsCommand())
	group("Keep the data safe", statusCommand(), dashboardCommand(), doctorCommand(), auditCommand(), roundsCommand(), repairCommand(), lostCommand(),
		reclaimCommand(), backupCommand(), restoreCommand(), recoverCommand())
	group("Members and credentials", nodesCommand(), coordinatorsCommand(), clientsCommand(), keysCommand(), renewCommand())
	group("Without a cluster", hashCommand(), mintCommand(), verifyCommand(), proveCommand(), extractCommand(), eraseCommand(), proveErasureCommand(), planCommand())
	root.AddCommand(versionCommand())
	for _, cmd := range root.Commands() {
		standardize(cmd)
	}
	return root
}

// standardize makes every mistake in the arguments a usage error, and has every
// help text list the exit statuses.
func standardize(cmd *cobra.Command) {
	cmd.DisableFlagsInUseLine, cmd.SuggestionsMinimumDistance = true, 2
	if cmd.Long == "" {
		cmd.Long = cmd.Short + "."
	}
	if !strings.Contains(cmd.Long, "Exit status") {
		cmd.Long += "\n\nExit status: 0 done, 1 error, 2 usage."
	}
	if check := cmd.Args; check != nil {
		cmd.Args = func(cmd *cobra.Command, args []string) error {
			if err := check(cmd, args); err != nil {
				return console.Usage(err)
			}
			return nil
		}
	}
	for _, sub := range cmd.Commands() {
		standardize(sub)
	}
}

func showHelp(cmd *cobra.Command, _ []string) error { return cmd.Help() }

// addBuiltins adds cobra's own commands, which by themselves take an unknown
// topic or shell for a success. They keep the output that root has now.
func addBuiltins(root *cobra.Command) {
	root.InitDefaultHelpCmd()
	root.InitDefaultCompletionCmd()
	for _, cmd := range root.Commands() {
		switch cmd.Name() {
		case "help":
			cmd.Args = func(_ *cobra.Command, args []string) error {
				topic, rest, _ := root.Find(args) // what it cannot find is in rest
				return subcommandsOnly(topic, rest)
			}
		case "completion":
			cmd.Args, cmd.RunE, cmd.SuggestionsMinimumDistance = subcommandsOnly, showHelp, 2
		}
	}
}
