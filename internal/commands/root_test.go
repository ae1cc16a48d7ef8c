package commands

import (
	"os"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

func TestDocsCoverEveryCommandAndFlag(t *testing.T) {
	text, err := os.ReadFile("../../docs/commands.md")
	if err != nil {
		t.Fatal(err)
	}
	var check func(*cobra.Command)
	check = func(cmd *cobra.Command) {
		if !strings.Contains(string(text), cmd.Name()) {
			t.Errorf("%s is not in docs/commands.md", cmd.CommandPath())
		}
		if cmd.GroupID == "Without a cluster" { // these have pages of their own
			return
		}
		cmd.Flags().VisitAll(func(f *pflag.Flag) {
			if f.Shorthand == "" && !strings.Contains(string(text), "--"+f.Name) {
				t.Errorf("%s --%s is not in docs/commands.md", cmd.CommandPath(), f.Name)
			}
		})
		for _, sub := range cmd.Commands() {
			check(sub)
		}
	}
	check(Root())
}
