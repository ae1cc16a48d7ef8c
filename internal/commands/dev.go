package commands

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/commands/beacon"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/dashboard"
	"github.com/holdfast/holdfast/internal/gc"
	"github.com/holdfast/holdfast/internal/local"
	"github.com/holdfast/holdfast/internal/local/site"
)

func devCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "dev [--dir DIR]",
		Short: "Run a whole cluster in one process, until interrupted",
		Long: `Run a whole cluster in one process, on loopback, until interrupted. Meanwhile
your other commands find it with no flags, and a dashboard shows it.

Without --dir the cluster is temporary, and all that it stores is deleted at the
end. With --dir it is kept there, and reopened the next time.`,
		Args: operands(0, 0),
	}
	var opts local.Options
	dir := cmd.Flags().String("dir", "", "keep the cluster in `DIR`")
	cmd.Flags().IntVar(&opts.Coordinators, "coordinators", 3, "the number of coordinators")
	cmd.Flags().IntVar(&opts.Nodes, "nodes", 8, "the number of nodes")
	cmd.Flags().IntVar(&opts.BasePort, "base-port", 0, "the first `PORT`; each member takes three (default any that are free)")
	cmd.Flags().StringArrayVar(&opts.Set, "set", nil, setHelp)
	logger := logFlags(cmd, "warn")
	cmd.RunE = func(cmd *cobra.Command, _ []string) (err error) {
		if err := misuse(checkRange("coordinators", opts.Coordinators, maxMembers), checkRange("nodes", opts.Nodes, maxMembers), checkSettings(opts.Set)); err != nil {
			return err
		}
		if opts.BasePort != 0 {
			if err := checkRange("base-port", opts.BasePort, math.MaxUint16); err != nil {
				return err
			}
		}
		if opts.Log, err = logger(); err != nil {
			return err
		}
		temporary := !cmd.Flag("dir").Changed
		if temporary {
			if *dir, err = os.MkdirTemp("", "holdfast-dev-"); err != nil {
				return err
			}
			defer func() { err = errors.Join(err, os.RemoveAll(*dir)) }()
		} else if err := require(cmd, "dir"); err != nil {
			return err
		}
		for _, flag := range []string{"coordinators", "nodes", "base-port", "set"} {
			if cmd.Flag(flag).Changed && site.Exists(*dir) {
				warnf(cmd, "--%s is ignored, since %s holds a cluster already; edit its configs instead", flag, *dir)
			}
		}
		return runDev(cmd, *dir, temporary, opts)
	}
	return cmd
}

func runDev(cmd *cobra.Command, dir string, temporary bool, opts local.Options) (err error) {
	gc.Tune(cmd.Context(), gc.Default)
	starting, cancel := context.WithTimeoutCause(cmd.Context(), time.Minute, errors.New("gave up after a minute"))
	defer cancel()
	cluster, err := local.Start(starting, dir, opts)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, cluster.Close()) }()
	board, err := dashboard.Start(dashboard.DefaultListen, cluster.Conn())
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, board.Close()) }()

	how := "In another terminal, try:"
	stop, err := beacon.Light(cluster.ClientConfig())
	if err != nil {
		warnf(cmd, "other commands cannot find this cluster by themselves: %v", err)
	} else {
		defer stop()
	}
	if err != nil || os.Getenv(configVariable) != "" {
		how = fmt.Sprintf("In another terminal, export %s=%s and try:", configVariable, console.Quote(cluster.ClientConfig()))
	}
	err = show(cmd, struct {
		layout
		Temporary bool   `json:"temporary"`
		Dashboard string `json:"dashboard"`
	}{layoutOf(cluster.Dir(), cluster.Coordinators(), cluster.Nodes()), temporary, board.URL()}, func(p *page) {
		p.linef("A cluster of %s and %s is ready. Ctrl-C stops it.", console.Count(len(cluster.Coordinators()), "coordinator"), console.Count(len(cluster.Nodes()), "node"))
		if temporary {
			p.linef("It is temporary: all that it stores is deleted when it stops. --dir DIR keeps one.")
		}
		p.linef("Its client config is %s", cluster.ClientConfig())
		p.linef("Its dashboard is at %s", board.URL())
		p.gap()
		p.linef("%s", how)
		p.linef("  holdfast put FILE photos/first")
		p.linef("  holdfast audit")
		p.linef("  holdfast status")
	})
	if err == nil {
		<-cmd.Context().Done()
	}
	return err
}
