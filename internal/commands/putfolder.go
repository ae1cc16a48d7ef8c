package commands

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/client"
)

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
