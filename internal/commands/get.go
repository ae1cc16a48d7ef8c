package commands

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

func getCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "get [-r] BUCKET/KEY FILE|-",
		Short: "Read an object, or all below a prefix",
		Long: `Write an object to FILE, into a folder that exists, or to standard output for -.
A file appears only when it is whole; if the read fails, an existing one is kept.

With -r, all objects below BUCKET[/KEY] are written into a folder, and nothing
outside it. Those whose keys make no path there are reported, and the rest go on.

Exit status: 0 written, 1 error or some object was not written, 2 usage.`,
		Example: "  holdfast get docs/2025/report.pdf .\n  holdfast get -r photos restored\n  holdfast get --offset 1024 --length 512 backups/src.tar -",
		Args:    operands(2, 2),
	}
	recursive, parallel := recursiveFlags(cmd, "read all that is below a prefix")
	var opts client.GetOptions
	cmd.Flags().Int64Var(&opts.Offset, "offset", 0, "start at byte `N`, counted from 0")
	cmd.Flags().Int64Var(&opts.Length, "length", 0, "read at most `N` bytes (default to the end)")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name, target := args[0], args[1]
		if target == "/dev/stdout" {
			target = "-"
		}
		switch ranged := cmd.Flag("offset").Changed || cmd.Flag("length").Changed; {
		case target == "":
			return console.Usagef("FILE is empty; expected a path, or - for standard output")
		case opts.Offset < 0:
			return console.Usagef("--offset %d: expected 0 or more", opts.Offset)
		case cmd.Flag("length").Changed && opts.Length < 1:
			return console.Usagef("--length %d: expected 1 or more", opts.Length)
		case target == "-" && wantsJSON(cmd):
			return console.Usagef("--json and the object cannot both go to standard output")
		case *recursive && (ranged || target == "-"):
			return console.Usagef("-r writes whole objects into a folder, so it takes no --offset, --length or -")
		case *recursive:
			if err := misuse(api.CheckPrefix(name), checkRange("parallel", *parallel, maxParallel)); err != nil {
				return err
			}
			return withClient(cmd, func(c *client.Client) error { return getFolder(cmd, c, name, target, *parallel) })
		}
		if err := misuse(api.CheckName(name)); err != nil {
			return err
		}
		return withClient(cmd, func(c *client.Client) error { return getOne(cmd, c, name, target, opts) })
	}
	return cmd
}

func getOne(cmd *cobra.Command, c *client.Client, name, target string, opts client.GetOptions) error {
	r, err := c.Get(cmd.Context(), name, opts)
	if err != nil {
		return err
	}
	size := r.Object.Size - opts.Offset
	if opts.Length > 0 {
		size = min(size, opts.Length)
	}
	m := new(meter)
	if target != "-" || !isTerminal(cmd.OutOrStdout()) {
		m = byteMeter(cmd, "get", size)
	}
	path, err := deliver(cmd, &meteredReader{r: r, m: m}, name, target)
	m.stop()
	if cmd.Context().Err() == nil { // otherwise an abandoned copy may still be reading
		r.Close()
	}
	if err != nil {
		return err
	}
	return show(cmd, single(r.Object, size), func(p *page) {
		if path != "" {
			p.linef("Wrote %s (%s).", path, console.Bytes(size))
		}
	})
}

// deliver writes an object's bytes where the user asked for them. It returns
// the path, if that is a file's.
func deliver(cmd *cobra.Command, r io.Reader, name, target string) (path string, err error) {
	if target == "-" {
		_, err := abandon(cmd.Context(), func() (int64, error) { return pour(cmd.OutOrStdout(), r) })
		return "", err
	}
	switch info, err := os.Stat(target); {
	case err != nil && (!errors.Is(err, fs.ErrNotExist) || os.IsPathSeparator(target[len(target)-1])):
		return "", err
	case err != nil:
	case info.IsDir():
		last := name[strings.LastIndexByte(name, '/')+1:]
		if _, err := localPath(last); err != nil {
			return "", fmt.Errorf("%s is a folder, and %s ends in no name for a file there; give one", target, name)
		}
		path = filepath.Join(target, last)
		return path, writePath(path, r)
	case !info.Mode().IsRegular() || isDescriptor(target):
		_, err := abandon(cmd.Context(), func() (int64, error) {
			f, err := os.OpenFile(target, os.O_WRONLY, 0)
			if err != nil {
				return 0, err
			}
			if info.Mode().IsRegular() {
				_, _ = f.Seek(0, io.SeekEnd) // as for >>; a write reports any real failure
			}
			n, err := pour(f, r)
			return n, errors.Join(err, f.Close())
		})
		return "", err
	default:
		// The user named this link, so the file behind it is what is replaced.
		real, err := filepath.EvalSymlinks(target)
		if err != nil {
			return "", err
		}
		return target, writePath(real, r)
	}
	return target, writePath(target, r)
}

// isDescriptor reports whether path stands for a file that is open already.
func isDescriptor(path string) bool {
	return path == "/dev/stderr" || strings.HasPrefix(path, "/dev/fd/") || strings.HasPrefix(path, "/proc/self/fd/")
}
