package commands

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/doctor"
)

func doctorCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "doctor",
		Short: "Name what is wrong with a set-up, and how to mend it",
		Long: `Name what is wrong with a set-up, and how to mend it. It checks keys,
certificates, ports, advertised addresses, clocks, nodes, zones and backups.

--config may be a coordinator's, a node's or a client's, and nothing needs to be
running. It changes nothing, and contacts only that cluster.

Exit status: 0 no problem (there may be warnings), 1 error, 2 usage, 3 a problem was found.`,
		Args: operands(0, 0),
		RunE: func(cmd *cobra.Command, _ []string) error {
			path, err := findConfig(cmd)
			if errors.Is(err, errNoCluster) {
				return console.Usagef("--config is required; it may be a coordinator's, a node's or a client's")
			} else if err != nil {
				return err
			}
			report, err := doctor.Examine(cmd.Context(), path)
			if err != nil {
				return err
			}
			return showReport(cmd, report, report.Count(doctor.Problem) > 0, func(p *page) { describeExamination(p, report) })
		},
	}
}

func describeExamination(p *page, r doctor.Report) {
	var found []string
	for _, severity := range []doctor.Result{doctor.Problem, doctor.Warning} {
		if n := r.Count(severity); n > 0 {
			found = append(found, console.Count(n, string(severity)))
		}
	}
	skipped := r.Count(doctor.Skipped)
	p.linef("%s with %s%s.", cmp.Or(strings.Join(found, " and "), "No problem found"), cmp.Or(strings.TrimSpace(string(r.Kind)+" "+r.Name), r.Config),
		when(skipped > 0, fmt.Sprintf("; %d of %d checks could not be made", skipped, len(r.Checks))))
	for _, f := range r.Findings {
		p.gap()
		p.linef("%s: %s", f.Severity, f.Message)
		p.linef(" remedy: %s", f.Remedy)
	}
	var rows [][]string
	for _, c := range r.Checks {
		rows = append(rows, []string{c.Name, string(c.Result), cmp.Or(c.Detail, "see above")})
	}
	p.table(rows)
}
