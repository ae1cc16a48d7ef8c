package main

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// page is roff. Cobra's own generator is not used: it reads help as Markdown,
// which loses the columns, asterisks and backslashes of plain text.
type page struct{ bytes.Buffer }

func pageName(cmd *cobra.Command) string { return strings.ReplaceAll(cmd.CommandPath(), " ", "-") }

func subcommands(cmd *cobra.Command) []*cobra.Command {
	return slices.DeleteFunc(slices.Clone(cmd.Commands()), func(sub *cobra.Command) bool { return !sub.IsAvailableCommand() })
}

func manPage(cmd *cobra.Command) []byte {
	cmd.InitDefaultHelpFlag()
	cmd.InitDefaultVersionFlag()
	var p page
	fmt.Fprintf(&p, ".TH %s 1 \"\" holdfast \"holdfast manual\"\n.nh\n.ad l\n", escape(strings.ToUpper(pageName(cmd))))
	p.WriteString(".SH NAME\n")
	p.line(pageName(cmd) + " - " + cmd.Short)
	p.WriteString(".SH SYNOPSIS\n")
	p.line(cmd.UseLine())
	if cmd.HasAvailableSubCommands() {
		p.WriteString(".br\n")
		p.line(cmd.CommandPath() + " COMMAND ...")
	}
	// Help texts are wrapped and aligned already.
	p.verbatim("DESCRIPTION", cmp.Or(cmd.Long, cmd.Short))
	if cmd.HasAvailableSubCommands() {
		p.WriteString(".SH COMMANDS\n")
		for _, sub := range subcommands(cmd) {
			fmt.Fprintf(&p, ".TP\n.BR %s (1)\n", escape(pageName(sub)))
			p.line(sub.Short)
		}
	}
	p.WriteString(".SH OPTIONS\n")
	cmd.LocalFlags().VisitAll(p.flag)
	cmd.InheritedFlags().VisitAll(p.flag)
	if cmd.Example != "" {
		p.verbatim("EXAMPLES", cmd.Example)
	}
	p.WriteString(".SH SEE ALSO\n")
	if cmd.HasParent() {
		fmt.Fprintf(&p, ".BR %s (1),\n", escape(pageName(cmd.Parent())))
	}
	p.line("/usr/share/doc/holdfast")
	return p.Bytes()
}

func (p *page) flag(f *pflag.Flag) {
	if f.Hidden {
		return
	}
	names := "--" + f.Name
	if f.Shorthand != "" {
		names = "-" + f.Shorthand + ", " + names
	}
	value, usage := pflag.UnquoteUsage(f)
	if !slices.Contains([]string{"", "0", "0s", "false", "[]"}, f.DefValue) {
		usage += " (default " + f.DefValue + ")"
	}
	fmt.Fprintf(p, ".TP\n\\fB%s\\fR \\fI%s\\fR\n", escape(names), escape(value))
	p.line(usage)
}

func (p *page) verbatim(title, text string) {
	fmt.Fprintf(p, ".SH %s\n.nf\n", title)
	p.line(strings.TrimRight(text, "\n"))
	p.WriteString(".fi\n")
}

// line writes text, none of which is taken for a request.
func (p *page) line(text string) {
	for line := range strings.SplitSeq(escape(text), "\n") {
		if strings.HasPrefix(line, ".") {
			p.WriteString(`\&`)
		}
		p.WriteString(line + "\n")
	}
}

// escape keeps roff from restyling characters, so that an example can be pasted.
func escape(text string) string {
	var b strings.Builder
	for _, r := range text {
		if i := strings.IndexRune("\\-'`^~", r); i >= 0 {
			b.WriteString([]string{`\e`, `\-`, `\(aq`, `\(ga`, `\(ha`, `\(ti`}[i])
		} else if r > '~' {
			fmt.Fprintf(&b, `\[u%04X]`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}
