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
		p.linef("  holdfast backup check %s --key recovery.key", console.Quote(file))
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
	f, err := open(cmd.Context(), path)
	if err != nil {
		return catalogSummary{}, err
	}
	defer f.Close()
	s, err := read(f)
	if err != nil {
		return catalogSummary{}, fmt.Errorf("%s: %w", path, cmp.Or(context.Cause(cmd.Context()), err))
	}
	return catalogSummary(s), nil
}
