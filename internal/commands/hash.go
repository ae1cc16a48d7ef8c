package commands

import (
	"context"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/console"
)

func hashCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "hash (--beta HEX | --prime HEX) FILE",
		Short: "Print the fingerprint of a file",
		Long: `Print the fingerprint of FILE as 16 hex digits. FILE may be - for standard input.

--beta selects the polynomial hash over GF(2^64), and --prime the Karp-Rabin hash.
A fingerprint resists forgery only while its point is secret.`,
		Example: "  holdfast hash --beta 354603b8ec051b2a photo.jpg",
		Args:    operands(1, 1),
	}
	cmd.Flags().String("beta", "", "the point of the polynomial hash, in `HEX`")
	cmd.Flags().String("prime", "", "the modulus of the Karp-Rabin hash, in `HEX`")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		family, point, err := chosenPoint(cmd)
		if err != nil {
			return err
		}
		h := fingerprint.New(family, point)
		length, err := copyInput(cmd, h, args[0])
		if err != nil {
			return err
		}
		sum := fmt.Sprintf("%016x", h.Sum64())
		return show(cmd, struct {
			Family      fingerprint.Family `json:"family"`
			Point       string             `json:"point"`
			Length      int64              `json:"length"`
			Fingerprint string             `json:"fingerprint"`
		}{family, fmt.Sprintf("%016x", point), length, sum}, func(p *page) { p.linef("%s", sum) })
	}
	return cmd
}

func chosenPoint(cmd *cobra.Command) (fingerprint.Family, uint64, error) {
	family, flag := fingerprint.Polynomial, cmd.Flag("beta")
	if prime := cmd.Flag("prime"); prime.Changed == flag.Changed {
		return 0, 0, console.Usagef("give either --beta or --prime")
	} else if prime.Changed {
		family, flag = fingerprint.KarpRabin, prime
	}
	text := flag.Value.String()
	point, err := strconv.ParseUint(strings.TrimPrefix(strings.ToLower(strings.TrimSpace(text)), "0x"), 16, 64)
	if err != nil {
		return 0, 0, console.Usagef("--%s %q: expected a number of up to 16 hex digits", flag.Name, text)
	}
	if err := family.Check(point); err != nil {
		return 0, 0, console.Usagef("--%s: %w", flag.Name, err)
	}
	return family, point, nil
}

// copyInput copies the file at path, or standard input for "-", to w.
func copyInput(cmd *cobra.Command, w io.Writer, path string) (int64, error) {
	ctx := cmd.Context()
	var in io.ReadCloser
	if path == "-" {
		in = interruptible(ctx, cmd.InOrStdin())
	} else {
		f, err := open(ctx, path)
		if err != nil {
			return 0, err
		}
		in = f
	}
	defer in.Close()
	n, err := pour(w, in)
	if ctx.Err() != nil {
		return 0, context.Cause(ctx)
	}
	return n, err
}
