package commands

import (
	"fmt"
	"maps"
	"slices"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
)

func statCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "stat BUCKET/KEY",
		Short: "Describe an object, and where its chunks are",
		Args:  operands(1, 1),
		RunE: func(cmd *cobra.Command, args []string) error {
			if err := misuse(api.CheckName(args[0])); err != nil {
				return err
			}
			detail, err := ask(cmd, api.Inspect, api.Name{Name: args[0]})
			if err != nil {
				return fmt.Errorf("stat %s: %w", args[0], err)
			}
			return show(cmd, detail, func(p *page) { describeObject(p, detail) })
		},
	}
}

func describeObject(p *page, d api.Detail) {
	rows := [][]string{
		{"name", d.Name},
		{"size", fmt.Sprintf("%s (%s)", console.Bytes(d.Size), console.Count(d.Size, "byte"))},
		{"modified", clock(d.Modified)},
		{"revision", number(d.Revision)},
		{"crc32c", fmt.Sprintf("%08x", d.CRC32C)},
		{"etag", d.ETag},
		{"content type", d.ContentType},
	}
	for _, name := range slices.Sorted(maps.Keys(d.Headers)) {
		rows = append(rows, []string{"header", name + ": " + d.Headers[name]})
	}
	for _, name := range slices.Sorted(maps.Keys(d.Metadata)) {
		rows = append(rows, []string{"metadata", name + ": " + d.Metadata[name]})
	}
	p.facts(rows)
	for _, s := range d.Stripes {
		p.linef("stripe %s: %s as %d+%d, verified %s", s.ID, console.Bytes(s.Size), s.K, s.M, clock(s.Verified))
		p.linef("%s left (%s, %s)", console.Count(s.Tokens, "token"), s.Protocol, s.Family)
		rows := [][]string{{"  POSITION", "NODE", "SIZE", "CHUNK"}}
		for _, c := range s.Chunks {
			rows = append(rows, []string{"  " + number(c.Position), c.Node, console.Bytes(c.Size), c.ID, c.Damage})
		}
		p.table(rows)
		if len(s.Chunks) < s.K+s.M || slices.ContainsFunc(s.Chunks, func(c api.Chunk) bool { return c.Damage != "" }) {
			p.linef("This stripe lacks sound chunks. To rebuild them: holdfast repair")
			p.gap()
		}
	}
}
