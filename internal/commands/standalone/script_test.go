package standalone

import (
	"context"
	"fmt"
	"os"
	"os/signal"
	"strconv"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"
	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/vectors"
)

func TestMain(m *testing.M) {
	testscript.Main(m, map[string]func(){"holdfast": holdfast, "relay": relay})
}

// holdfast stands in for the real root command, which imports this package.
func holdfast() {
	root := &cobra.Command{Use: "holdfast", SilenceErrors: true, SilenceUsage: true}
	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return console.Usage(err) })
	root.AddCommand(Commands()...)
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	err := root.ExecuteContext(ctx)
	stop()
	status := console.ExitStatus(err)
	if err != nil && status != console.ExitFault {
		fmt.Fprintln(os.Stderr, "holdfast:", console.Text(err.Error()))
	}
	os.Exit(status)
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata",
		RequireExplicitExec: true,
		// A program built for the race detector otherwise waits a second to exit.
		Setup: func(env *testscript.Env) error { env.Setenv("GORACE", "atexit_sleep_ms=0"); return nil },
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			// status N ARGS... runs holdfast and wants the exit status N.
			"status": func(ts *testscript.TestScript, _ bool, args []string) {
				got := "exit status 0"
				if err := ts.Exec("holdfast", args[1:]...); err != nil {
					got = err.Error()
				}
				if got != "exit status "+args[0] {
					ts.Fatalf("got %s, want %s", got, args[0])
				}
			},
			// fill FILE N writes the first N bytes of the known input.
			"fill": func(ts *testscript.TestScript, _ bool, args []string) {
				n, err := strconv.Atoi(args[1])
				ts.Check(err)
				ts.Check(os.WriteFile(ts.MkAbs(args[0]), vectors.Input(n), 0o600))
			},
		},
	})
}
