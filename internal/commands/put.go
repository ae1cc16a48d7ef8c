package commands

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

func putCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "put [-r] FILE|- BUCKET/KEY",
		Short: "Store a file, a folder or standard input",
		Long: `Store FILE, or standard input for -, as BUCKET/KEY. The bucket is made if need
be, and an object of that name is replaced.

With -r, each regular file below a folder is stored as BUCKET[/KEY]/PATH. Links,
devices, pipes and empty folders are skipped, each with a note.

Exit status: 0 stored, 1 error or some file was not stored, 2 usage.`,
		Example: "  holdfast put report.pdf docs/2025/report.pdf\n  holdfast put -r ~/Pictures photos\n  tar c src | holdfast put - backups/src.tar",
		Args:    operands(2, 2),
	}
	recursive, parallel := recursiveFlags(cmd, "store all that is in a folder")
	var opts client.PutOptions
	cmd.Flags().StringVar(&opts.Attributes.ContentType, "content-type", "", "record this media `TYPE`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		source, name := args[0], args[1]
		if err := misuse(api.CheckPrefix(name), checkParallel(*parallel), api.CheckAttributes(opts.Attributes)); err != nil {
			return err
		}
		folder := false
		if source != "-" {
			info, err := os.Stat(source)
			if err != nil {
				return err
			}
			folder = info.IsDir()
		}
		switch {
		case folder && !*recursive:
			return console.Usagef("%s is a folder; -r stores all that is in it", source)
		case folder:
			return withClient(cmd, func(c *client.Client) error { return putFolder(cmd, c, source, name, opts, *parallel) })
		case *recursive && source == "-":
			return console.Usagef("-r needs a folder, not standard input")
		case api.CheckName(name) != nil:
			return console.Usagef("%w, such as %s", api.CheckName(name), quoted(below(name, filepath.Base(source))))
		case strings.HasSuffix(name, "/"):
			notef(cmd.ErrOrStderr(), "warning: keys are taken literally, so this object's name ends in a slash")
		}
		return withClient(cmd, func(c *client.Client) error { return putOne(cmd, c, source, name, opts) })
	}
	return cmd
}

func putOne(cmd *cobra.Command, c *client.Client, source, name string, opts client.PutOptions) error {
	ctx, in := cmd.Context(), cmd.InOrStdin()
	if source != "-" {
		f, err := abandon(ctx, func() (*os.File, error) { return os.Open(source) })
		if err != nil {
			return err
		}
		defer f.Close()
		in = f
	}
	m := new(meter)
	f, size, regular := regularFile(in)
	if !isTerminal(in) {
		m = byteMeter(cmd, "put", size)
	}
	if regular {
		in = m.file(f)
	} else {
		in = &meteredReader{r: stream{ctx, in}, m: m}
	}
	o, err := abandon(ctx, func() (client.Object, error) { return c.Put(ctx, name, in, opts) })
	m.stop()
	if err != nil {
		return err
	}
	return show(cmd, single(o, o.Size), func(p *page) { p.linef("Stored %s (%s).", o.Name, console.Bytes(o.Size)) })
}

func regularFile(r io.Reader) (f *os.File, size int64, ok bool) {
	if f, ok := r.(*os.File); ok {
		if info, err := f.Stat(); err == nil && info.Mode().IsRegular() {
			return f, info.Size(), true
		}
	}
	return nil, 0, false
}

// stream is the end of a pipeline. Ctrl-C also ends the program that feeds it,
// which looks like the end of the input. So that end counts only if no signal
// comes with it; otherwise half an object could replace a whole one.
type stream struct {
	ctx context.Context
	r   io.Reader
}

func (s stream) Read(p []byte) (int, error) {
	n, err := s.r.Read(p)
	if errors.Is(err, io.EOF) {
		select {
		case <-s.ctx.Done():
			return n, context.Cause(s.ctx)
		case <-time.After(30 * time.Millisecond):
		}
	}
	return n, err
}

// below names path under a prefix.
func below(prefix, path string) string { return strings.TrimSuffix(prefix, "/") + "/" + path }

func putFolder(cmd *cobra.Command, c *client.Client, dir, prefix string, opts client.PutOptions, parallel int) error {
	root, err := os.OpenRoot(dir)
	if err != nil {
		return err
	}
	defer root.Close()
	var total int64
	if showsProgress(cmd) {
		total = folderSize(cmd.Context(), root.FS())
	}
	b := newBatch(cmd.Context(), parallel, byteMeter(cmd, "put", total))
	var walk func(folder string) error
	walk = func(folder string) error {
		entries, err := fs.ReadDir(root.FS(), folder)
		if err != nil {
			b.fail(filepath.Join(dir, folder), cause(err))
		} else if len(entries) == 0 {
			b.skip(filepath.Join(dir, folder), "an empty folder")
		}
		for _, e := range entries {
			path := strings.TrimPrefix(folder+"/"+e.Name(), "./")
			shown := filepath.Join(dir, path)
			info, err := e.Info()
			switch {
			case err != nil:
				b.fail(shown, cause(err))
			case !e.IsDir() && !e.Type().IsRegular():
				b.skip(shown, fileKind(e.Type()))
			case !utf8.ValidString(path):
				b.fail(shown, errors.New("its name is not UTF-8"))
			case e.IsDir():
				if err := walk(path); err != nil {
					return err
				}
			default:
				if err := b.start(shown, info.Size(), func() (int64, error) { return putFile(b, c, root, path, below(prefix, path), opts) }); err != nil {
					return err
				}
			}
		}
		return context.Cause(b.ctx)
	}
	return b.finish(cmd, "Stored", walk("."))
}

func putFile(b *batch, c *client.Client, root *os.Root, path, name string, opts client.PutOptions) (int64, error) {
	// Since it was listed, the file may have become a pipe that no one writes to.
	f, err := root.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return 0, cause(err)
	}
	defer f.Close()
	if _, _, ok := regularFile(f); !ok {
		return 0, errors.New("it is no longer a regular file")
	}
	o, err := c.Put(b.ctx, name, b.meter.file(f), opts)
	return o.Size, err
}

func folderSize(ctx context.Context, folder fs.FS) (total int64) {
	// This only scales the bar; the walk that stores reports the errors.
	_ = fs.WalkDir(folder, ".", func(_ string, e fs.DirEntry, err error) error {
		if err == nil && e.Type().IsRegular() {
			if info, err := e.Info(); err == nil {
				total += info.Size()
			}
		}
		return ctx.Err()
	})
	return total
}

func fileKind(mode fs.FileMode) string {
	switch {
	case mode.IsDir():
		return "a folder"
	case mode&fs.ModeSymlink != 0:
		return "a symbolic link"
	case mode&fs.ModeNamedPipe != 0:
		return "a named pipe"
	case mode&fs.ModeSocket != 0:
		return "a socket"
	case mode&fs.ModeDevice != 0:
		return "a device"
	}
	return fmt.Sprintf("not a regular file (%s)", mode.Type())
}

// cause drops the system call and path from a file's error, where the path
// would be a temporary or a relative one.
func cause(err error) error {
	if path, ok := errors.AsType[*fs.PathError](err); ok {
		return cause(path.Err)
	}
	if link, ok := errors.AsType[*os.LinkError](err); ok {
		return link.Err
	}
	return err
}
