package commands

import (
	"os"
	"regexp"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func TestDocsCoverEveryCommandAndFlag(t *testing.T) {
	read := func(page string) string {
		text, err := os.ReadFile("../../docs/" + page)
		if err != nil {
			t.Fatal(err)
		}
		return string(text)
	}
	index := read("commands.md")
	var check func(*cobra.Command)
	check = func(cmd *cobra.Command) {
		if !strings.Contains(index, cmd.Name()) {
			t.Errorf("%s is not in docs/commands.md", cmd.CommandPath())
		}
		page := "commands.md"
		// Some commands have a row that links to a page of their own.
		if row := regexp.MustCompile("(?m)^\\| [^|]*`" + cmd.Name() + "`[^|]* \\| \\[.*\\]\\((.*)\\) \\|$").FindStringSubmatch(index); row != nil {
			page = row[1]
		}
		text := read(page)
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if f.Shorthand == "" && !strings.Contains(text, "--"+f.Name) {
				t.Errorf("%s --%s is not in docs/%s", cmd.CommandPath(), f.Name, page)
			}
		})
		for _, sub := range cmd.Commands() {
			check(sub)
		}
	}
	check(Root())
}
