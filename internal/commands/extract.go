package commands

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/durable"
	"github.com/holdfast/holdfast/proof"
)

func extractCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "extract --tokens FILE NAME OUT -- COMMAND...",
		Short: "Rebuild a small file from nothing but a prover's answers",
		Long: fmt.Sprintf(`Rebuild the file NAME, a path within the minted folder, from answers to random
challenges, of which up to 40%% may be wrong. Confirm it with an unspent token, and
write it to OUT, which must not exist, or to standard output for -.
COMMAND must end in "holdfast prove DIR", run where the copy is.

The file may have up to %d KiB. No token is spent.

Exit status: 0 rebuilt and confirmed, 1 error, 2 usage, 3 the answers do not give the file.`, proof.MaxExtract>>10),
		Example: "  holdfast extract --tokens photos.tokens 2024/notes.txt notes.txt -- ssh backup holdfast prove /srv/photos",
		Args:    operandsThenCommand(2),
	}
	tokens := cmd.Flags().String("tokens", "", "the token `FILE` from holdfast mint")
	timeoutFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		name, out := filepath.ToSlash(args[0]), args[1]
		if err := require(cmd, "tokens"); err != nil {
			return err
		}
		if out == "-" && wantsJSON(cmd) {
			return console.Usagef("--json needs standard output, so OUT cannot be -")
		}
		prover, err := remote(cmd, args)
		if err != nil {
			return err
		}
		if err := checkVacant(out); err != nil {
			return err
		}
		x, failure := proof.Extract(cmd.Context(), *tokens, name, prover)
		if failure != nil && !errors.Is(failure, proof.ErrNotExtracted) {
			return withRemedy(failure, *tokens)
		}
		if failure == nil {
			if err := writeExtracted(cmd, out, x.Content); err != nil {
				return err
			}
		}
		if out == "-" {
			cmd.SetOut(cmd.ErrOrStderr()) // for the report
		}
		return showReport(cmd, struct {
			fileName
			Confirmed  bool   `json:"confirmed"`
			Length     int    `json:"length"`
			Challenges int    `json:"challenges"`
			Wrong      int    `json:"wrong"`
			Error      string `json:"error,omitempty"`
		}{named(name), failure == nil, len(x.Content), x.Challenges, x.Wrong, errorText(failure)}, failure != nil, func(p *page) {
			if failure != nil {
				p.linef("FAILED: %v", failure)
				return
			}
			p.linef("OK: rebuilt %s (%s) from %d answers, %d of them wrong, and confirmed it with an unspent token.",
				name, console.Bytes(int64(len(x.Content))), x.Challenges, x.Wrong)
		})
	}
	return cmd
}

func checkVacant(out string) error {
	if out == "-" {
		return nil
	}
	if _, err := os.Lstat(out); err == nil {
		return fmt.Errorf("%s exists; name a new file", out)
	} else if !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	_, err := os.Stat(filepath.Dir(out))
	return err
}

func writeExtracted(cmd *cobra.Command, out string, content []byte) error {
	if out == "-" {
		_, err := cmd.OutOrStdout().Write(content)
		return err
	}
	if err := checkVacant(out); err != nil {
		return err
	}
	return durable.WriteFile(out, content, 0o600)
}
