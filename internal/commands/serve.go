package commands

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"

	"github.com/spf13/cobra"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/gc"
	"github.com/holdfast/holdfast/internal/harness"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/node"
)

const stopHelp = `SIGTERM or SIGINT stops it gracefully, and a second one at once.

Exit status: 0 stopped gracefully, 1 error, 2 usage.`

func coordinatorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "coordinator --config FILE",
		Short: "Run a coordinator",
		Long:  "Run a coordinator: it keeps the catalog, serves clients and audits the nodes.\n" + stopHelp,
	}
	return serving(cmd, gc.Coordinator, func(path string) (clusterconfig.Member, starter, error) {
		cfg, err := clusterconfig.LoadCoordinator(path)
		return cfg.Member, func(log *slog.Logger) (io.Closer, error) { return coordinator.Start(cfg, log) }, err
	})
}

func nodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "node --config FILE [--new-disk]",
		Short: "Run a node",
		Long:  "Run a node: it stores chunks and answers challenges.\n" + stopHelp,
	}
	newDisk := cmd.Flags().Bool("new-disk", false, "adopt an empty data directory, as after replacing a disk")
	return serving(cmd, gc.Default, func(path string) (clusterconfig.Member, starter, error) {
		cfg, err := clusterconfig.LoadNode(path)
		return cfg.Member, func(log *slog.Logger) (io.Closer, error) {
			if *newDisk {
				if err := markDisk(cfg.Member); err != nil {
					return nil, err
				}
			}
			return node.Start(cfg, log)
		}, err
	})
}

type starter func(*slog.Logger) (io.Closer, error)

// serving completes a command that runs a member until it is interrupted.
func serving(cmd *cobra.Command, gcPercent int, load func(path string) (clusterconfig.Member, starter, error)) *cobra.Command {
	logger := logFlags(cmd, "info")
	cmd.Args = operands(0, 0)
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		log, err := logger()
		if err != nil {
			return err
		}
		path, err := memberConfig(cmd)
		if err != nil {
			return err
		}
		member, start, err := load(path)
		if err != nil {
			return err
		}
		holdLifeline(cmd.InOrStdin())
		gc.Tune(cmd.Context(), gcPercent)
		running, err := start(log)
		if err != nil {
			return err
		}
		err = show(cmd, struct {
			Name    string `json:"name"`
			Address string `json:"address"`
		}{member.Name, member.Advertise}, func(*page) {})
		if err == nil {
			<-cmd.Context().Done()
			log.Info("stopping; a second signal stops at once")
		}
		return errors.Join(err, running.Close())
	}
	return cmd
}

func markDisk(m clusterconfig.Member) error {
	id, err := identity.Load(m.TLS.CA, m.TLS.Cert, m.TLS.Key)
	if err != nil {
		return err
	}
	// A flag that could stay in a service file would adopt the mount point of
	// a disk that failed to mount, so it is refused once it has done its work.
	if err := datadir.Create(m.Data, id.Principal()); err != nil {
		return fmt.Errorf("--new-disk is for the first start on an empty disk only: %w", err)
	}
	return nil
}

// holdLifeline ends a harness's child when its parent has gone. The goroutine
// lasts as long as the process.
func holdLifeline(stdin io.Reader) {
	if os.Getenv(harness.Lifeline) != "" {
		go func() {
			_, _ = io.Copy(io.Discard, stdin) // a failure is an end too
			os.Exit(console.ExitError)
		}()
	}
}
