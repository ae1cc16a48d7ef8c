package proof

import (
	"context"
	"fmt"

	"github.com/holdfast/holdfast/proof/internal/tokenfile"
	"github.com/holdfast/holdfast/proof/internal/wire"
)

// ErrNoTokens means that every token is spent. [Mint] makes more.
var ErrNoTokens = tokenfile.ErrNoTokens

// Report is the outcome of [Verify]. The copy is whole if there are no findings.
type Report struct {
	// Files is how many files the tokens cover.
	Files int
	// Bytes is the size of the files that were answered rightly.
	Bytes int64
	// TokensLeft is how many more checks the token file is good for.
	TokensLeft int
	// Findings lists every file that was not answered rightly.
	Findings []Finding
	// Broken is why the conversation ended early, if it did. The files that it
	// did not reach are [Unverified].
	Broken error
}

// Finding is a file that did not pass.
type Finding struct {
	// Name is its path within the folder, with slashes.
	Name    string
	Verdict Verdict
	// Detail may quote the prover, and is then untrusted.
	Detail string
}

// Verify spends one token from tokenFile to check every file that it covers.
// The token is spent after the prover's greeting, and is gone from the disk
// before the prover sees it. If Verify returns an error, no challenge was sent.
func Verify(ctx context.Context, tokenFile string, prover Remote) (Report, error) {
	if _, err := loadUnspent(tokenFile); err != nil {
		return Report{}, err
	}
	link, err := prover.open(ctx, wire.Possession)
	if err != nil {
		return Report{}, fmt.Errorf("%w; no token was spent", err)
	}
	defer link.Close()
	set, err := tokenfile.Spend(tokenFile)
	if err != nil {
		return Report{}, err
	}
	token := len(set.Points) - 1
	questions := make([]wire.Question, len(set.Files))
	for i, f := range set.Files {
		questions[i] = wire.Question{Challenge: wire.Challenge{Family: set.Family, Point: set.Points[token], Name: f.Name}, Size: f.Length}
	}
	replies, err := link.Ask(questions)
	report := Report{Files: len(set.Files), TokensLeft: token, Broken: err}
	for i, f := range set.Files {
		finding := Finding{Name: f.Name, Verdict: Wrong}
		switch {
		case i >= len(replies):
			finding.Verdict, finding.Detail = Unverified, "no answer"
		case replies[i].Missing != "":
			finding.Verdict, finding.Detail = Missing, replies[i].Missing
		case replies[i].Length != f.Length:
			finding.Detail = fmt.Sprintf("its length is %d, not %d", replies[i].Length, f.Length)
		case replies[i].Value != f.Values[token]:
			finding.Detail = "its content differs"
		default:
			report.Bytes += f.Length
			continue
		}
		report.Findings = append(report.Findings, finding)
	}
	return report, nil
}

func loadUnspent(tokenFile string) (*tokenfile.Set, error) {
	set, err := tokenfile.Load(tokenFile)
	if err == nil && len(set.Points) == 0 {
		return nil, fmt.Errorf("%s: %w", tokenFile, ErrNoTokens)
	}
	return set, err
}
