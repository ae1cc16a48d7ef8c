package commands

import (
	"os"
	"path/filepath"
	"strings"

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
		if err := misuse(api.CheckPrefix(name), checkRange("parallel", *parallel, maxParallel), api.CheckAttributes(opts.Attributes)); err != nil {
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
			return console.Usagef("%w, such as %s", api.CheckName(name), console.Quote(below(name, filepath.Base(source))))
		case strings.HasSuffix(name, "/"):
			warnf(cmd, "keys are taken literally, so this object's name ends in a slash")
		}
		return withClient(cmd, func(c *client.Client) error { return putOne(cmd, c, source, name, opts) })
	}
	return cmd
}

func putOne(cmd *cobra.Command, c *client.Client, source, name string, opts client.PutOptions) error {
	ctx, in := cmd.Context(), cmd.InOrStdin()
	if source != "-" {
		f, err := open(ctx, source)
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
