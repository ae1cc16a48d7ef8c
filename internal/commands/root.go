package commands

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/chaos"
	"github.com/holdfast/holdfast/internal/commands/standalone"
	"github.com/holdfast/holdfast/internal/console"
)

func newRoot() *cobra.Command {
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
		RunE:                       func(cmd *cobra.Command, _ []string) error { return cmd.Help() },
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
	group("Without a cluster", standalone.Commands()...)
	root.AddCommand(versionCommand())
	for _, cmd := range root.Commands() {
		standardize(cmd)
	}
	return root
}

// standardize makes every mistake in the arguments a usage error, and has every
// help text list the exit statuses.
func standardize(cmd *cobra.Command) {
	cmd.DisableFlagsInUseLine = true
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

// subcommandsOnly accepts no arguments, and takes any for a mistyped command.
func subcommandsOnly(cmd *cobra.Command, args []string) error {
	if len(args) == 0 {
		return nil
	}
	hint := ""
	if similar := cmd.SuggestionsFor(args[0]); len(similar) > 0 {
		hint = fmt.Sprintf("; did you mean %s?", strings.Join(similar, " or "))
	}
	return console.Usagef("unknown command %q%s", args[0], hint)
}

// operands accepts from least to most arguments.
func operands(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		if len(args) < least || len(args) > most {
			return fmt.Errorf("found %s; usage: %s", console.Count(len(args), "argument"), cmd.UseLine())
		}
		return nil
	}
}

// require fails unless the flags were given.
func require(cmd *cobra.Command, flags ...string) error {
	for _, name := range flags {
		if flag := cmd.Flag(name); !flag.Changed || flag.Value.String() == "" {
			return console.Usagef("--%s is required; usage: %s", name, cmd.UseLine())
		}
	}
	return nil
}

// optional returns the only argument, or "" if there is none.
func optional(args []string) string {
	if len(args) == 0 {
		return ""
	}
	return args[0]
}

// misuse marks the first error, if there is one, as a mistake in the command line.
func misuse(errs ...error) error {
	for _, err := range errs {
		if err != nil {
			return console.Usage(err)
		}
	}
	return nil
}
