package proof

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/bound"
	"github.com/holdfast/holdfast/proof/internal/wire"
)

// erasurePoints is how many points make one challenge. With a single point, the
// theorem would say little about a device of terabytes.
const erasurePoints = 4

// EraseOptions describe the target of [Erase].
type EraseOptions struct {
	// Capacity is the true size of the target in bytes. The proof is only as
	// good as this number, so it must not come from the prover.
	Capacity int64
	// Image, if set, is written to the start of the target once the erasure is
	// proven. The rest stays random.
	Image *io.SectionReader
}

// Erasure is the outcome of [Erase].
type Erasure struct {
	// Fill is the verdict on the random bytes. Image is that on the image, and
	// empty if there is none.
	Fill, Image Verdict
	// If Fill is OK, then either no more than Survivors bytes of the old content
	// remain, or the prover won a gamble that it wins with probability Chance.
	// This assumes that the prover has no storage beyond the capacity, and leaves
	// out the size of the program with which it answers.
	Survivors int64
	Chance    float64
	// Broken is why the conversation ended early, if it did. The target may then
	// be partly overwritten.
	Broken error
}

// Erase overwrites the whole target of [ProveErasure] with random bytes, and
// checks that the prover holds them all, which leaves it no room for anything
// else. If Erase returns an error, nothing was overwritten.
func Erase(ctx context.Context, prover Remote, opts EraseOptions) (Erasure, error) {
	if opts.Capacity <= 0 {
		return Erasure{}, fmt.Errorf("the capacity must be at least 1 byte, not %d", opts.Capacity)
	}
	e := Erasure{Fill: Unverified}
	var imageSize int64
	if opts.Image != nil {
		e.Image, imageSize = Unverified, opts.Image.Size()
	}
	if imageSize > opts.Capacity {
		return Erasure{}, fmt.Errorf("the image has %d bytes, more than the capacity of %d", imageSize, opts.Capacity)
	}
	link, err := prover.open(ctx, wire.Erasure)
	if err != nil {
		return Erasure{}, err
	}
	defer link.Close()
	claimed, err := link.Expect(wire.Capacity, 1, 0)
	if err != nil {
		return Erasure{}, err
	}
	if claimed[0] != uint64(opts.Capacity) {
		return Erasure{}, fmt.Errorf("the stated capacity is %d bytes, and the far end says that its target has %d", opts.Capacity, claimed[0])
	}
	e.Broken = e.run(link, opts, imageSize)
	return e, nil
}

func (e *Erasure) run(link *wire.Link, opts EraseOptions, imageSize int64) error {
	// The first half of the points checks the fill, and the second the image.
	points := make([]uint64, 2*erasurePoints)
	for i := range points {
		points[i] = fingerprint.Polynomial.Draw()
	}
	fill, replaced := fingerprint.New(fingerprint.Polynomial, points...), fingerprint.New(fingerprint.Polynomial, points[erasurePoints:]...)
	random := io.MultiReader(io.TeeReader(io.LimitReader(rand.Reader, imageSize), replaced), rand.Reader)
	err := store(link, io.TeeReader(random, fill), opts.Capacity)
	if err != nil {
		return err
	}
	sums := fill.Sums()
	if e.Fill, err = check(link, opts.Capacity, points[:erasurePoints], sums[:erasurePoints]); e.Fill != OK {
		return err
	}
	// The fill itself is a little compressible, by luckBits, once in 2^luckBits.
	const luckBits = 64
	e.Survivors = min(int64(math.Ceil((bound.Polynomial(erasurePoints).Single()+luckBits)/8)), opts.Capacity)
	e.Chance = math.Sqrt(math.Pow(bound.Collision(opts.Capacity), erasurePoints)) + math.Exp2(-luckBits)
	if opts.Image == nil {
		return nil
	}

	image := replaced.Fork()
	if err := store(link, io.TeeReader(io.NewSectionReader(opts.Image, 0, imageSize), image), imageSize); err != nil {
		return err
	}
	// Fingerprints add, so the image can take the place of the start of the fill
	// without the fill having been kept.
	sums = sums[erasurePoints:]
	out, in := replaced.Sums(), image.Sums()
	for i := range sums {
		sums[i] ^= out[i] ^ in[i]
	}
	e.Image, err = check(link, opts.Capacity, points[erasurePoints:], sums)
	return err
}

// store sends size bytes and waits until the prover has synced them.
func store(link *wire.Link, content io.Reader, size int64) error {
	if err := link.Send(wire.Store, uint64(size)); err != nil {
		return err
	}
	sent, err := pour(link, io.LimitReader(content, size), make([]byte, bufferSize))
	if err != nil {
		return fmt.Errorf("after %d of %d bytes: %w", sent, size, err)
	}
	if sent < size {
		return fmt.Errorf("the image ended after %d of %d bytes", sent, size)
	}
	_, err = link.Expect(wire.Stored, 0, size)
	return err
}

func check(link *wire.Link, capacity int64, points, want []uint64) (Verdict, error) {
	if err := link.Send(wire.Check, points...); err != nil {
		return Unverified, err
	}
	got, err := link.Expect(wire.Sums, len(points), capacity)
	if err != nil {
		return Unverified, err
	}
	if !slices.Equal(got, want) {
		return Wrong, nil
	}
	return OK, nil
}
