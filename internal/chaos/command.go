package chaos

import (
	"fmt"
	"math/rand/v2"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/console"
)

// maxDuration keeps the history small enough to check in memory.
const maxDuration = 2 * time.Hour

// Command returns "holdfast chaos".
func Command() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "chaos [--seed N] [--duration D]",
		Short: "Crash, damage and cheat a scratch cluster, and check that nothing is lost",
		Long: `Start 3 coordinators and 8 nodes as processes in a new temporary folder, keep them
busy, and inject the faults that the seed gives. No existing cluster is touched.
Then check that no write was lost, no read was wrong, all damage and no honest node
was named, no point was used twice, and the cluster is whole again.

The folder is removed, also after Ctrl-C, unless the run fails. Then it keeps the logs
and the history, and the command that replays the schedule is printed.

Faults:
` + wrap(faultNames()) + `

Exit status: 0 every check passed, 1 error, 2 usage, 3 a check failed.`,
		Args: cobra.NoArgs,
	}
	var opts Options
	flags := cmd.Flags()
	flags.Uint64Var(&opts.Seed, "seed", 0, "the number `N` from which the schedule follows (default random)")
	flags.DurationVar(&opts.Duration, "duration", time.Minute, "start faults for this long, as `D` such as 90s or 30m")
	flags.IntVar(&opts.Episodes, "episodes", 0, "run the first `N` episodes of the schedule, however long they take")
	flags.StringSliceVar(&opts.Only, "only", nil, "inject only these `FAULTS`, separated by commas")
	flags.DurationVar(&opts.Patience, "patience", defaultPatience, "how long, as `D`, the cluster may take over any one thing")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if flags.Changed("duration") && flags.Changed("episodes") {
			return console.Usagef("give --duration or --episodes, not both")
		}
		if flags.Changed("episodes") && opts.Episodes < 1 {
			return console.Usagef("--episodes %d: expected 1 or more", opts.Episodes)
		}
		if err := opts.check(); err != nil {
			return console.Usage(err)
		}
		if !flags.Changed("seed") {
			opts.Seed = rand.Uint64N(1e9)
		}
		if opts.Binary, err = os.Executable(); err != nil {
			return err
		}
		asJSON, _ := flags.GetBool("json")
		if opts.Timeline = cmd.OutOrStdout(); asJSON {
			opts.Timeline = cmd.ErrOrStderr()
		}
		result, err := Run(cmd.Context(), opts)
		if err != nil {
			return err
		}
		if asJSON {
			err = console.JSON(cmd.OutOrStdout(), result)
		} else {
			err = result.Print(cmd.OutOrStdout())
		}
		if err == nil && !result.Passed {
			err = console.ErrFault
		}
		return err
	}
	cmd.AddCommand(memberCommand())
	return cmd
}

func (o Options) check() error {
	if o.Duration <= 0 || o.Duration > maxDuration {
		return fmt.Errorf("--duration %s: expected more than 0 and at most %s; for longer, run several seeds", o.Duration, maxDuration)
	}
	if o.Patience <= 0 {
		return fmt.Errorf("--patience %s: expected more than 0", o.Patience)
	}
	for _, name := range o.Only {
		if _, known := faultNamed(name); !known {
			return fmt.Errorf("--only: there is no fault %.80q", name)
		}
	}
	return nil
}

// wrap sets words in indented lines of about 80 columns.
func wrap(words []string) string {
	lines := []string{" "}
	for _, word := range words {
		if len(lines[len(lines)-1])+len(word) > 82 {
			lines = append(lines, " ")
		}
		lines[len(lines)-1] += " " + word
	}
	return strings.Join(lines, "\n")
}
