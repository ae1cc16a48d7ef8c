package commands

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/proof"
)

// fewTokens is the number left from which verify warns.
const fewTokens = 5

func verifyCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "verify --tokens FILE -- COMMAND...",
		Short: "Check every byte of a remote copy of a folder, without downloading it",
		Long: `Spend one token from FILE to check a copy of the folder that it was minted for.
COMMAND must end in "holdfast prove DIR", run where the copy is.

Exit status: 0 every file is intact; 1 error, and no challenge was sent; 2 usage;
3 a file is wrong or missing, or got no answer.`,
		Example: "  holdfast verify --tokens photos.tokens -- ssh backup holdfast prove /srv/photos",
		Args:    operandsThenCommand(0),
	}
	tokens := cmd.Flags().String("tokens", "", "the token `FILE` from holdfast mint")
	timeoutFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := require(cmd, "tokens"); err != nil {
			return err
		}
		prover, err := remote(cmd, args)
		if err != nil {
			return err
		}
		report, err := proof.Verify(cmd.Context(), *tokens, prover)
		if err != nil {
			return withRemedy(err, *tokens)
		}
		doc := verifiedDocument(report)
		err = showReport(cmd, doc, len(doc.Findings) > 0, doc.describe)
		if report.TokensLeft <= fewTokens {
			warnf(cmd, "%s left; %s", console.Count(report.TokensLeft, "token"), mintMore(*tokens))
		}
		return err
	}
	return cmd
}

func withRemedy(err error, tokenFile string) error {
	if errors.Is(err, proof.ErrNoTokens) {
		return fmt.Errorf("%w; %s", err, mintMore(tokenFile))
	}
	return err
}

func mintMore(tokenFile string) string {
	return "make more from a good copy of the folder with: holdfast mint DIR --tokens " + console.Quote(tokenFile)
}

type verifiedJSON struct {
	Files        int           `json:"files"`
	OK           int           `json:"ok"`
	Wrong        int           `json:"wrong"`
	Missing      int           `json:"missing"`
	Unverified   int           `json:"unverified"`
	BytesChecked int64         `json:"bytes_checked"`
	TokensLeft   int           `json:"tokens_left"`
	Findings     []findingJSON `json:"findings"`
	Error        string        `json:"error,omitempty"`
}

type findingJSON struct {
	fileName
	Verdict proof.Verdict `json:"verdict"`
	Detail  string        `json:"detail"`
}

func verifiedDocument(r proof.Report) verifiedJSON {
	count := map[proof.Verdict]int{}
	findings := make([]findingJSON, len(r.Findings))
	for i, f := range r.Findings {
		count[f.Verdict]++
		findings[i] = findingJSON{named(f.Name), f.Verdict, f.Detail}
	}
	return verifiedJSON{
		Files: r.Files, OK: r.Files - len(findings),
		Wrong: count[proof.Wrong], Missing: count[proof.Missing], Unverified: count[proof.Unverified],
		BytesChecked: r.Bytes, TokensLeft: r.TokensLeft, Findings: findings, Error: errorText(r.Broken),
	}
}

func (v verifiedJSON) describe(p *page) {
	files, left := console.Count(v.Files, "file"), console.Count(v.TokensLeft, "token")
	if len(v.Findings) == 0 {
		p.linef("OK: %s intact (%s). %s left.", files, console.Bytes(v.BytesChecked), left)
		return
	}
	p.linef("FAILED: of %s, %d wrong, %d missing, %d unverified. %s left.", files, v.Wrong, v.Missing, v.Unverified, left)
	var rows [][]string
	for _, f := range v.Findings {
		if f.Verdict != proof.Unverified {
			rows = append(rows, []string{string(f.Verdict), f.Name, f.Detail})
		}
	}
	p.columns(rows)
	if v.Unverified > 0 {
		p.linef("No answer for %s or any file after it: %s", v.Findings[len(v.Findings)-v.Unverified].Name, v.Error)
	}
}
