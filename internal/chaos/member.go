package chaos

import (
	"context"
	"io"
	"log/slog"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/harness"
	"github.com/holdfast/holdfast/internal/step"
)

// memberCommand runs the coordinators of a chaos run. They differ from real ones
// only in their log handler.
func memberCommand() *cobra.Command {
	return &cobra.Command{
		Use:    "coordinator --config FILE",
		Short:  "Run a coordinator that a chaos run can crash",
		Hidden: true,
		Args:   cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			path, _ := cmd.Flags().GetString("config")
			if os.Getenv(harness.Lifeline) == "" || path == "" {
				return console.Usagef(`only "holdfast chaos" itself runs this; you may want "holdfast coordinator"`)
			}
			cfg, err := clusterconfig.LoadCoordinator(path)
			if err != nil {
				return err
			}
			go func() { // lasts as long as the process
				_, _ = io.Copy(io.Discard, cmd.InOrStdin())
				os.Exit(console.ExitError)
			}()
			text := slog.NewTextHandler(cmd.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelInfo})
			c, err := coordinator.Start(cfg, slog.New(tripwire{text, filepath.Dir(filepath.Dir(path))}))
			if err != nil {
				return err
			}
			<-cmd.Context().Done()
			return c.Close()
		},
	}
}

// armFile exists while a step is armed in the cluster in dir. Whoever removes it
// has the step, so one coordinator dies, or none.
func armFile(dir string, s step.Step) string { return filepath.Join(dir, "crash-at-"+string(s)) }

// tripwire kills its process at an armed step.
type tripwire struct {
	slog.Handler
	dir string
}

func (t tripwire) Enabled(ctx context.Context, level slog.Level) bool {
	return level == step.Level || t.Handler.Enabled(ctx, level)
}

func (t tripwire) Handle(ctx context.Context, r slog.Record) error {
	if r.Level != step.Level {
		return t.Handler.Handle(ctx, r)
	}
	if os.Remove(armFile(t.dir, step.Step(r.Message))) != nil {
		return nil
	}
	self, err := os.FindProcess(os.Getpid())
	if err == nil {
		err = self.Kill()
	}
	if err == nil {
		select {} // the signal may take a moment, and the step must not be passed
	}
	return err
}

func (t tripwire) WithAttrs(attrs []slog.Attr) slog.Handler {
	return tripwire{t.Handler.WithAttrs(attrs), t.dir}
}

func (t tripwire) WithGroup(name string) slog.Handler {
	return tripwire{t.Handler.WithGroup(name), t.dir}
}
