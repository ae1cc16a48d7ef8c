package main

import (
	"strings"
	"testing"

	"github.com/spf13/cobra"
)

func TestHelpStaysText(t *testing.T) {
	cmd := &cobra.Command{Use: "tool", Short: "Try β", Long: ".so /etc/passwd\n'br", Example: `tool -r ~/a \`}
	cmd.Flags().IntP("count", "n", 3, "make `N` of them")
	cmd.Flags().Bool("secret", false, "")
	if err := cmd.Flags().MarkHidden("secret"); err != nil {
		t.Fatal(err)
	}
	got := string(manPage(cmd))
	for _, want := range []string{
		`tool \- Try \[u03B2]`, `\&.so /etc/passwd`, `\(aqbr`, `tool \-r \(ti/a \e`,
		`\fB\-n, \-\-count\fR \fIN\fR`, "make N of them (default 3)",
	} {
		if !strings.Contains(got, "\n"+want+"\n") {
			t.Errorf("no line %s in:\n%s", want, got)
		}
	}
	if strings.Contains(got, "secret") {
		t.Errorf("a hidden flag is in:\n%s", got)
	}
}
