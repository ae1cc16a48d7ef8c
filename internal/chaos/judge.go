package chaos

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// judge completes the result from the history and the ledger. If the run stopped
// early, failed may be the reason.
func (r *run) judge(stopped bool, failed violation) {
	history, result := r.work.History(), &r.result
	r.ledger.Report(r.work.Reports()...)
	problems := [...][]string{
		durability: slices.Concat(history.Unreadable(), history.Nonlinear()),
		integrity:  history.WrongBytes(),
		verdicts:   r.ledger.FalseAccusations(),
		freshness:  r.ledger.ReusedPoints(),
		recovery:   nil,
		progress:   nil,
	}
	result.FalseAccusations += len(problems[verdicts])
	if !stopped {
		problems[progress] = slices.Concat(history.TooLittle(), history.Unexcused())
		if len(result.Faults) == 0 {
			problems[progress] = append(problems[progress], "every fault was skipped")
		}
	}
	if failed.text != "" && !slices.Contains(problems[failed.check], failed.text) {
		problems[failed.check] = slices.Insert(problems[failed.check], 0, failed.text)
	}
	result.Passed = !stopped
	for i, found := range problems {
		c := Check{Name: check(i).String(), Outcome: Passed, Problems: append([]string{}, found[:min(len(found), maxProblems)]...)}
		if len(found) > 0 {
			c.Outcome, result.Passed = Failed, false
		} else if stopped {
			c.Outcome = Unfinished
		}
		if len(found) > maxProblems {
			c.Problems = append(c.Problems, fmt.Sprintf("and %d more", len(found)-maxProblems))
		}
		result.Checks = append(result.Checks, c)
	}
	result.Seconds = time.Since(r.started).Round(time.Millisecond).Seconds()
	result.Operations, result.Losses = history.Counts(), len(problems[durability])
	result.Rounds, result.Challenges = len(r.ledger.Rounds()), r.ledger.Points()
	result.FailoverMedian = median(result.Failovers)
	result.Replay = fmt.Sprintf("holdfast chaos --seed %d --episodes %d", r.Seed, max(result.Episodes, 1))
	if len(r.Only) > 0 {
		result.Replay += " --only " + strings.Join(r.Only, ",")
	}
	if r.Patience != defaultPatience {
		result.Replay += " --patience " + r.Patience.String()
	}
}

// keep writes the evidence beside the members' logs.
func (r *run) keep(dir string) error {
	return errors.Join(
		writeLines(filepath.Join(dir, "result.json"), []Result{r.result}),
		writeLines(filepath.Join(dir, "history.jsonl"), r.work.History()),
		writeLines(filepath.Join(dir, "rounds.jsonl"), r.ledger.Rounds()),
	)
}

func writeLines[T any](path string, values []T) error {
	var text bytes.Buffer
	for _, v := range values {
		if err := json.NewEncoder(&text).Encode(v); err != nil {
			return err
		}
	}
	return os.WriteFile(path, text.Bytes(), 0o600)
}
