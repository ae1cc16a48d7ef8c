package commands

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/proof"
)

func mintCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "mint DIR --tokens FILE [--count N] [--family polynomial|karp-rabin]",
		Short: "Make tokens for checking a remote copy of a folder",
		Long: `Read every file under DIR once, and write tokens to FILE. Each token lets
"holdfast verify" check a remote copy of the whole folder, once.

Minting again tops FILE up to N tokens for the folder as it is now, and lists the
files that are new, changed or removed. Keep FILE away from whoever has the copy.

Exit status: 0 done, 1 error or a file that could not be read, 2 usage.`,
		Example: "  holdfast mint ./photos --tokens photos.tokens --count 52",
		Args:    operands(1, 1),
	}
	tokens := cmd.Flags().String("tokens", "", "the token `FILE` to make or top up")
	count := cmd.Flags().Int("count", proof.DefaultTokens, "top up to `N` tokens")
	family := cmd.Flags().String("family", "", "`NAME` of the hash: polynomial or karp-rabin (default as before, or else polynomial)")
	cmd.RunE = func(cmd *cobra.Command, args []string) (err error) {
		if err := misuse(require(cmd, "tokens"), checkRange("count", *count, proof.MaxTokens)); err != nil {
			return err
		}
		opts := proof.MintOptions{Count: *count}
		if cmd.Flag("family").Changed {
			if opts.Family, err = fingerprint.ParseFamily(*family); err != nil {
				return console.Usagef("--family: %w", err)
			}
		}
		minted, err := proof.Mint(cmd.Context(), args[0], *tokens, opts)
		if err != nil {
			return err
		}
		if err := show(cmd, mintedDocument(minted), func(p *page) { describeMinted(p, minted, *tokens) }); err != nil {
			return err
		}
		failed := 0
		for _, s := range minted.Skipped {
			if s.Failed {
				failed++
			}
		}
		if failed > 0 {
			return fmt.Errorf("%s could not be read; the tokens were written, and cover the rest", console.Count(failed, "path"))
		}
		return nil
	}
	return cmd
}

func describeMinted(p *page, m proof.Minted, tokenFile string) {
	p.linef("%s holds %s for %s (%s).", tokenFile, console.Count(m.Tokens, "token"), console.Count(m.Files, "file"), console.Bytes(m.Bytes))
	var rows [][]string
	for _, list := range []struct {
		label string
		names []string
	}{{"new", m.New}, {"changed", m.Changed}, {"removed", m.Removed}} {
		for _, name := range list.names {
			rows = append(rows, []string{list.label, name})
		}
	}
	for _, s := range m.Skipped {
		rows = append(rows, []string{"skipped", s.Name, s.Reason})
	}
	p.columns(rows)
}

type mintedJSON struct {
	Family  fingerprint.Family `json:"family"`
	Tokens  int                `json:"tokens"`
	Files   int                `json:"files"`
	Bytes   int64              `json:"bytes"`
	New     []fileName         `json:"new"`
	Changed []fileName         `json:"changed"`
	Removed []fileName         `json:"removed"`
	Skipped []skippedJSON      `json:"skipped"`
}

type skippedJSON struct {
	fileName
	Reason string `json:"reason"`
	Failed bool   `json:"failed"`
}

func mintedDocument(m proof.Minted) mintedJSON {
	all := func(names []string) []fileName {
		out := make([]fileName, len(names))
		for i, name := range names {
			out[i] = named(name)
		}
		return out
	}
	doc := mintedJSON{m.Family, m.Tokens, m.Files, m.Bytes, all(m.New), all(m.Changed), all(m.Removed), nil}
	for _, s := range m.Skipped {
		doc.Skipped = append(doc.Skipped, skippedJSON{named(s.Name), s.Reason, s.Failed})
	}
	return doc
}
