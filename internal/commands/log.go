package commands

import (
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/console"
)

// logFlags adds the flags that shape a log, and returns what opens it.
func logFlags(cmd *cobra.Command, defaultLevel string) func() (*slog.Logger, error) {
	format := cmd.Flags().String("log-format", "text", "the `FORMAT` of the log: text or json")
	levelName := cmd.Flags().String("log-level", defaultLevel, "the least `LEVEL` to log: debug, info, warn or error")
	return func() (*slog.Logger, error) {
		var level slog.Level
		if level.UnmarshalText([]byte(*levelName)) != nil {
			return nil, console.Usagef("--log-level %q: expected debug, info, warn or error", *levelName)
		}
		opts := &slog.HandlerOptions{Level: level}
		switch *format {
		case "text":
			return slog.New(slog.NewTextHandler(cmd.ErrOrStderr(), opts)), nil
		case "json":
			return slog.New(slog.NewJSONHandler(cmd.ErrOrStderr(), opts)), nil
		}
		return nil, console.Usagef("--log-format %q: expected text or json", *format)
	}
}
