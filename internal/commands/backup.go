package commands

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/durable"
	"github.com/holdfast/holdfast/internal/link"
)

const keyHelp = "the recovery.key `FILE` that init wrote"

// catalogSummary is coordinator.Summary with its names in JSON.
type catalogSummary struct {
	Cluster string    `json:"cluster"`
	Taken   time.Time `json:"taken,omitzero"`
	Objects int64     `json:"objects"`
	Bytes   int64     `json:"bytes"`
}

func (s catalogSummary) contents() string {
	return fmt.Sprintf("%s (%s) of cluster %s", console.Count(s.Objects, "object"), console.Bytes(s.Bytes), s.Cluster)
}

func backupCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "backup FILE",
		Short: "Save the catalog and the cluster's keys, encrypted",
		Long: `Save the catalog and the cluster's keys to FILE, encrypted to the recovery key.
The objects' bytes stay on the nodes. FILE may be an earlier backup, which is
replaced only once the new one is whole and synced.`,
		Args: operands(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if args[0] == "-" || args[0] == "" {
				return console.Usagef("a backup goes to a file, so that it is known to be on a disk")
			}
			return withConn(cmd, func(conn *link.Conn) error { return backup(cmd, conn, args[0]) })
		},
	}
	check := &cobra.Command{
		Use:   "check FILE --key KEY",
		Short: "Decrypt a backup and read it to its end, without a cluster",
		Args:  operands(1, 1),
	}
	key := check.Flags().String("key", "", keyHelp)
	check.RunE = func(cmd *cobra.Command, args []string) error {
		s, err := readBackup(cmd, args[0], func(r io.Reader) (coordinator.Summary, error) { return coordinator.CheckBackup(r, *key) })
		if err != nil {
			return err
		}
		return show(cmd, s, func(p *page) {
			p.linef("%s is sound. It was taken at %s, and lists %s.", args[0], clock(s.Taken), s.contents())
		})
	}
	cmd.AddCommand(check)
	return cmd
}

func backup(cmd *cobra.Command, conn *link.Conn, file string) error {
	w := new(backupWriter)
	path, err := w.inspect(file)
	if err != nil {
		return err
	}
	m := waitMeter(cmd, "backup")
	err = durable.Write(path, 0o600, func(f io.Writer) error {
		w.w = f
		return conn.Backup(cmd.Context(), w)
	})
	m.stop()
	if err != nil {
		return fmt.Errorf("%s was not written: %w", file, cause(err))
	}
	if _, err := link.Call(cmd.Context(), conn, api.NoteBackup, api.None{}); err != nil {
		return fmt.Errorf("%s is written, but the cluster has no record of it: %w", file, err)
	}
	return show(cmd, struct {
		File  string `json:"file"`
		Bytes int64  `json:"bytes"`
	}{file, w.size}, func(p *page) {
		p.linef("Wrote %s (%s). Keep it off the coordinators' machines. To test it:", file, console.Bytes(w.size))
		p.linef("  holdfast backup check %s --key recovery.key", quoted(file))
	})
}

// backupWriter counts a backup's bytes, and refuses to replace a file that
// starts otherwise, such as the recovery key named by mistake.
type backupWriter struct {
	w    io.Writer
	head []byte // of the old file; what is yet to be matched
	size int64
}

// inspect reads the start of what is at file, and returns its real path.
func (b *backupWriter) inspect(file string) (string, error) {
	info, err := os.Stat(file)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return file, nil
	case err != nil:
		return "", err
	case !info.Mode().IsRegular():
		return "", fmt.Errorf("%s is %s; expected the name of a file", file, fileKind(info.Mode()))
	}
	f, err := os.Open(file)
	if err != nil {
		return "", err
	}
	defer f.Close()
	if b.head, err = io.ReadAll(io.LimitReader(f, 8)); err != nil {
		return "", err
	}
	return filepath.EvalSymlinks(file)
}

func (b *backupWriter) Write(p []byte) (int, error) {
	n := min(len(p), len(b.head))
	if !bytes.Equal(p[:n], b.head[:n]) {
		return 0, errors.New("the file exists and is no backup, so it is kept")
	}
	b.head = b.head[n:]
	b.size += int64(len(p))
	return b.w.Write(p)
}

// readBackup passes a backup to read. An interruption fails the next Read.
func readBackup(cmd *cobra.Command, path string, read func(io.Reader) (coordinator.Summary, error)) (catalogSummary, error) {
	if err := require(cmd, "key"); err != nil {
		return catalogSummary{}, err
	}
	f, err := abandon(cmd.Context(), func() (*os.File, error) { return os.Open(path) })
	if err != nil {
		return catalogSummary{}, err
	}
	defer f.Close()
	defer context.AfterFunc(cmd.Context(), func() { f.Close() })()
	s, err := read(f)
	if err != nil {
		return catalogSummary{}, fmt.Errorf("%s: %w", path, cmp.Or(context.Cause(cmd.Context()), err))
	}
	return catalogSummary(s), nil
}

func restoreCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "restore FILE --key KEY --dir DIR",
		Short: "Make new coordinators from a backup, after losing them all",
		Long: `Write the folders of new coordinators, and a client.toml, from a backup. The nodes
stay as they are. All that was written after the backup is lost.

Use it only if no coordinator is left: "holdfast recover" loses less. Once the new
coordinators reach a node, it refuses the old ones for good, so never start them
as a drill: "holdfast backup check" tests a backup.`,
		Args: operands(1, 1),
	}
	key := cmd.Flags().String("key", "", keyHelp)
	dir := cmd.Flags().String("dir", "", "write into `DIR`")
	coordinatorPlan := planFlags(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		plan, err := coordinatorPlan()
		if err := cmp.Or(err, require(cmd, "dir")); err != nil {
			return err
		}
		s, err := readBackup(cmd, args[0], func(r io.Reader) (coordinator.Summary, error) { return coordinator.Restore(r, *key, *dir, plan) })
		if err != nil {
			return err
		}
		made := layoutOf(*dir, hostNames(plan.Coordinators), nil)
		return show(cmd, struct {
			catalogSummary
			layout
		}{s, made}, func(p *page) {
			p.linef("Restored %s, as of %s. Later writes are lost.", s.contents(), clock(s.Taken))
			made.nextSteps(p, plan)
			p.linef("  holdfast audit")
			p.gap()
			p.linef("Leave the nodes running, and never start the old coordinators again.")
		})
	}
	return cmd
}

func recoverCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "recover --config FILE --yes",
		Short: "Go on from one surviving coordinator, after losing the quorum",
		Long: `Make a stopped coordinator the cluster's only one, when the others are gone for
good. Their names are retired, and writes that only they had received are lost.`,
		Args: operands(0, 0),
	}
	yes := cmd.Flags().Bool("yes", false, "confirm that the other coordinators will never run again")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		path, err := memberConfig(cmd)
		if err != nil {
			return err
		}
		cfg, err := clusterconfig.LoadCoordinator(path)
		if err != nil {
			return err
		}
		if !*yes {
			return console.Usagef("this makes %s the only coordinator, for good, and loses any writes that only the others had; if they will never run again, add --yes", cfg.Name)
		}
		summary, err := coordinator.Recover(cfg)
		if err != nil {
			return err
		}
		s := catalogSummary(summary)
		return show(cmd, s, func(p *page) {
			p.linef("%s is now the only coordinator, with %s. Next:", cfg.Name, s.contents())
			p.linef("  holdfast coordinator --config %s", quoted(path))
			p.linef("  holdfast coordinators add NAME   # twice, to survive the loss of one again")
			p.linef("  holdfast audit")
		})
	}
	return cmd
}
