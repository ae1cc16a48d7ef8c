package commands

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

// operands accepts from least to most arguments.
func operands(least, most int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		switch {
		case len(args) > most && len(cmd.SuggestionsFor(args[0])) > 0:
			return subcommandsOnly(cmd, args)
		case len(args) < least || len(args) > most:
			return console.Usagef("found %s; usage: %s", console.Count(len(args), "argument"), cmd.UseLine())
		}
		return nil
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

func checkOptionalPrefix(args []string) error {
	if len(args) == 0 {
		return nil
	}
	return misuse(api.CheckPrefix(args[0]))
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

// checkRange is for a flag whose number must be from 1 to most.
func checkRange(flag string, n, most int) error {
	if n < 1 || n > most {
		return console.Usagef("--%s %d: expected 1 to %d", flag, n, most)
	}
	return nil
}
