package commands

import (
	"cmp"
	"maps"
	"runtime"
	"runtime/debug"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"golang.org/x/mod/module"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/formats"
	"github.com/holdfast/holdfast/internal/scaffold"
	"github.com/holdfast/holdfast/sharding"
)

type build struct {
	Version  string `json:"version"`
	Commit   string `json:"commit"`
	Modified bool   `json:"modified"`
	Go       string `json:"go"`
	Platform string `json:"platform"`
	Kernel   string `json:"kernel"`
	// Formats are the newest that this build reads, which are those that it writes.
	Formats map[string]int `json:"formats"`
}

func describeBuild() build {
	b := build{Version: "(devel)", Go: runtime.Version(), Platform: runtime.GOOS + "/" + runtime.GOARCH, Kernel: fingerprint.Kernel()}
	layout, _ := sharding.NewLayout(1, 0) // a valid shape
	protocol, _ := strconv.Atoi(strings.Trim(api.Root, "/v"))
	b.Formats = map[string]int{
		"api": protocol, "config": scaffold.Format, "stripe": int(layout.Format),
		"catalog": formats.Catalog, "backup": formats.Backup, "data_directory": formats.DataDir, "store": formats.Store, "keys": formats.Keys, "tokens": formats.Tokens,
	}
	if info, ok := debug.ReadBuildInfo(); ok {
		b.Version = cmp.Or(info.Main.Version, b.Version)
		for _, s := range info.Settings {
			switch s.Key {
			case "vcs.revision":
				b.Commit = s.Value
			case "vcs.modified":
				b.Modified = s.Value == "true"
			}
		}
	}
	// "go install" builds outside a checkout, where only the version names the commit.
	if revision, err := module.PseudoVersionRev(b.Version); err == nil {
		b.Commit = cmp.Or(b.Commit, revision)
	}
	return b
}

func versionCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Show the version, its formats and the fingerprint kernel in use",
		Args:  operands(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			b := describeBuild()
			return show(cmd, b, func(p *page) {
				var list []string
				for _, name := range slices.Sorted(maps.Keys(b.Formats)) {
					list = append(list, name+" "+number(b.Formats[name]))
				}
				p.table([][]string{
					{"holdfast", b.Version},
					{"commit", cmp.Or(b.Commit, "unknown") + when(b.Modified, ", with changes")},
					{"built with", b.Go + " for " + b.Platform},
					{"kernel", b.Kernel},
					{"formats", strings.Join(list, ", ")},
				})
			})
		},
	}
}
