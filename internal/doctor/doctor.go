// Package doctor names what is wrong with a set-up, and how to mend it.
//
// It first gathers facts and then judges them, in functions that do no I/O. It
// writes, locks and binds nothing. It dials only the addresses in the config
// and those that the cluster's coordinators give for their members.
package doctor

import (
	"context"
	"fmt"
	"slices"

	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/identity"
)

// Result grades a check or a finding.
type Result string

// The results. A finding is a Warning or a Problem.
const (
	OK      Result = "ok"
	Skipped Result = "skipped" // the check could not be made, which is no pass
	Warning Result = "warning" // it works, but is fragile
	Problem Result = "problem"
)

// Report is the outcome of an examination.
type Report struct {
	Config string `json:"config"`
	// Kind and Name are empty if the config does not load.
	Kind identity.Kind `json:"kind"`
	Name string        `json:"name"`
	// Findings has the problems first.
	Findings []Finding `json:"findings"`
	Checks   []Check   `json:"checks"`
}

// Finding is one thing that is wrong.
type Finding struct {
	Check    string `json:"check"`
	Severity Result `json:"severity"`
	Message  string `json:"message"`
	Remedy   string `json:"remedy"`
}

// Check is one topic, with the worst of its findings.
type Check struct {
	Name   string `json:"name"`
	Result Result `json:"result"`
	// Detail says what was found in order, or why the check was skipped.
	Detail string `json:"detail,omitempty"`
}

// Count returns how many checks were skipped, or how many findings have a severity.
func (r Report) Count(result Result) (n int) {
	for _, f := range r.Findings {
		if f.Severity == result {
			n++
		}
	}
	for _, c := range r.Checks {
		if result == Skipped && c.Result == Skipped {
			n++
		}
	}
	return n
}

// Examine looks at the config of a coordinator, a node or a client, and at as
// much of the cluster as that gives access to. It fails only if ctx ends.
func Examine(ctx context.Context, path string) (Report, error) {
	f := &facts{path: path}
	s, err := load(path)
	if f.unusable = err; err == nil {
		s.readFiles(f)
		s.survey(ctx, f)
	}
	if ctx.Err() != nil {
		return Report{}, context.Cause(ctx)
	}
	return judge(f), nil
}

// opinion is what one check makes of the facts.
type opinion struct {
	findings []Finding
	// seen says what was in order; skipped, why there was nothing to look at.
	seen, skipped string
}

func (o *opinion) add(severity Result, remedy, format string, args ...any) {
	o.findings = append(o.findings, Finding{Severity: severity, Message: fmt.Sprintf(format, args...), Remedy: remedy})
}

// listed keeps a finding about many members to a line or two.
func listed(names []string) string { return console.List(names, 12) }

func judge(f *facts) Report {
	r := Report{Config: f.path, Kind: f.who.Kind, Name: f.who.Name}
	var warnings []Finding
	for i, c := range []struct {
		name  string
		judge func(*facts) opinion
	}{
		{"config", judgeConfig}, {"keys", judgeKeys}, {"certificates", judgeCertificates},
		{"ports", judgePorts}, {"addresses", judgeAddresses}, {"clocks", judgeClocks},
		{"health", judgeHealth}, {"nodes", judgeNodes}, {"zones", judgeZones}, {"backup", judgeBackup},
	} {
		o := opinion{skipped: "the config does not load"}
		if i == 0 || f.unusable == nil {
			o = c.judge(f)
		}
		check := Check{c.name, OK, o.seen}
		if o.skipped != "" {
			check = Check{c.name, Skipped, o.skipped}
		}
		for _, finding := range o.findings {
			if finding.Check = c.name; finding.Severity == Problem {
				r.Findings, check = append(r.Findings, finding), Check{Name: c.name, Result: Problem}
			} else if warnings = append(warnings, finding); check.Result != Problem {
				check = Check{Name: c.name, Result: Warning}
			}
		}
		r.Checks = append(r.Checks, check)
	}
	r.Findings = slices.Concat(r.Findings, warnings)
	return r
}
