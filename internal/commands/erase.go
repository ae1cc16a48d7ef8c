package commands

import (
	"fmt"
	"io"
	"os"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/proof"
)

func eraseCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "erase --capacity SIZE [--image FILE] -- COMMAND...",
		Short: "Overwrite a remote file or device, with proof that the old content is gone",
		Long: `Fill a remote file or block device with random bytes, and check that it holds them
all, which leaves no room for what was there. With --image, then write FILE to its
start and check the whole again.

COMMAND must end in "holdfast prove-erasure TARGET --destroy TARGET".
EVERYTHING ON TARGET IS LOST FOR GOOD.

SIZE is the exact capacity, from a source other than the machine under suspicion.

Exit status: 0 proven; 1 error, and nothing was overwritten; 2 usage; 3 not proven.`,
		Example: "  holdfast erase --capacity 64MiB -- ssh box holdfast prove-erasure old.img --destroy old.img",
		Args:    operandsThenCommand(0),
	}
	var capacity size
	cmd.Flags().Var(&capacity, "capacity", "the true size of the target, such as 512MiB or 500107862016")
	image := cmd.Flags().String("image", "", "a `FILE` to install once the erasure is proven")
	timeoutFlag(cmd)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if err := require(cmd, "capacity"); err != nil {
			return err
		}
		prover, err := remote(cmd, args)
		if err != nil {
			return err
		}
		opts := proof.EraseOptions{Capacity: int64(capacity)}
		if cmd.Flag("image").Changed {
			file, length, err := openImage(*image)
			if err != nil {
				return fmt.Errorf("--image: %w", err)
			}
			defer file.Close()
			opts.Image = io.NewSectionReader(file, 0, length)
		}
		e, err := proof.Erase(cmd.Context(), prover, opts)
		if err != nil {
			return fmt.Errorf("%w; nothing was overwritten", err)
		}
		doc := erasureDocument(e, opts.Capacity)
		return showReport(cmd, doc, e.Fill != proof.OK || opts.Image != nil && e.Image != proof.OK, doc.describe)
	}
	return cmd
}

func openImage(path string) (*os.File, int64, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, 0, err
	}
	if !info.Mode().IsRegular() || info.Size() == 0 {
		return nil, 0, fmt.Errorf("%s is empty or not a regular file", path)
	}
	file, err := os.Open(path)
	return file, info.Size(), err
}

type erasureJSON struct {
	Capacity int64         `json:"capacity"`
	Fill     proof.Verdict `json:"fill"`
	Image    proof.Verdict `json:"image,omitempty"`
	Bound    *boundJSON    `json:"bound,omitempty"`
	Error    string        `json:"error,omitempty"`
}

type boundJSON struct {
	Survivors   int64    `json:"surviving_bytes"`
	Chance      float64  `json:"chance"`
	Assumptions []string `json:"assumptions"`
}

func erasureDocument(e proof.Erasure, capacity int64) erasureJSON {
	doc := erasureJSON{Capacity: capacity, Fill: e.Fill, Image: e.Image, Error: errorText(e.Broken)}
	if e.Fill == proof.OK {
		doc.Bound = &boundJSON{e.Survivors, e.Chance, []string{
			fmt.Sprintf("The true capacity is %d bytes, with no spare blocks, snapshots or journal behind it.", capacity),
			"The prover had no outside storage: no free memory, other disk or network helper.",
			"The prover's own program is not counted, and holds none of the old content.",
		}}
	}
	return doc
}

func (e erasureJSON) describe(p *page) {
	switch capacity := console.Bytes(e.Capacity); {
	case e.Fill == proof.Wrong:
		p.linef("FAILED: the prover does not hold the %s of random bytes. Old content may survive.", capacity)
	case e.Fill != proof.OK:
		p.linef("FAILED: the erasure is unverified. The target may be partly overwritten, and old content may survive.")
	case e.Image == proof.Wrong:
		p.linef("FAILED: erased %s, but the prover does not hold the new image.", capacity)
	case e.Image == proof.Unverified:
		p.linef("FAILED: erased %s, but the new image is unverified.", capacity)
	case e.Image == proof.OK:
		p.linef("OK: erased %s, then installed the new image and checked it.", capacity)
	default:
		p.linef("OK: erased %s.", capacity)
	}
	if e.Error != "" {
		p.linef("Cause: %s", e.Error)
	}
	if b := e.Bound; b != nil {
		p.linef("At most %s of the old content survived: a prover that keeps more passes with a chance below %s.", console.Count(b.Survivors, "byte"), odds(b.Chance))
		p.linef("This assumes:")
		for _, a := range b.Assumptions {
			p.linef("  - %s", a)
		}
	}
}
