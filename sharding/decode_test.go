package sharding

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func wantDamaged(t *testing.T, what string, d *Decoder, sealed []byte, position int, row int64) {
	t.Helper()
	if b, err := d.ReadBlock(bytes.NewReader(sealed), position, row, nil); b != nil || !errors.Is(err, ErrDamaged) {
		t.Fatalf("%s at position %d, row %d: got %v, want ErrDamaged", what, position, row, err)
	}
}

func TestEveryFlippedBitIsRefused(t *testing.T) {
	s := encode(t, newCodec(t, layoutOf(t, 3, 1, 64)), noise(193)) // the last row is mostly padding
	for i := range s.chunks {
		for row := range int64(2) {
			sealed := s.sealed(i, row)
			for bit := range 8 * len(sealed) {
				flipped := slices.Clone(sealed)
				flipped[bit/8] ^= 1 << (bit % 8)
				wantDamaged(t, "a flipped bit", s.Decoder, flipped, i, row)
			}
		}
	}
}

func TestABlockOpensOnlyInItsOwnPlace(t *testing.T) {
	c := newCodec(t, layoutOf(t, 2, 2, 64))
	zeros := make([]byte, 3*128)
	s, twin := encode(t, c, zeros), encode(t, c, zeros)
	for at := range 12 {
		position, row := at%4, int64(at/4)
		wantDamaged(t, "another stripe's block", s.Decoder, twin.sealed(position, row), position, row)
		for from := range 12 {
			if from != at {
				wantDamaged(t, "a moved block", s.Decoder, s.sealed(from%4, int64(from/4)), position, row)
			}
		}
	}
}

func TestTagsBindTheEndTheLayoutAndTheKey(t *testing.T) {
	c := newCodec(t, layoutOf(t, 2, 1, 64))
	s := encode(t, c, noise(256))
	wantDamaged(t, "a stripe cut after a row", c.Decode(s.stripe, 128), s.sealed(0, 0), 0, 0)
	wantDamaged(t, "a stripe with a row added", c.Decode(s.stripe, 384), s.sealed(0, 1), 0, 1)
	wantDamaged(t, "data taken for padding", c.Decode(s.stripe, 255), s.sealed(0, 1), 0, 1)
	for _, layout := range []Layout{layoutOf(t, 1, 1, 64), layoutOf(t, 1, 2, 64), layoutOf(t, 2, 2, 64)} {
		wantDamaged(t, "another layout", newCodec(t, layout).Decode(s.stripe, 256), s.sealed(0, 0), 0, 0)
	}
	other, err := NewCodec(noise(32), s.layout)
	must(t, err)
	wantDamaged(t, "another master key", other.Decode(s.stripe, 256), s.sealed(0, 0), 0, 0)
}

func TestAShortReadIsNotDamage(t *testing.T) {
	s := encode(t, newCodec(t, layoutOf(t, 2, 1, 64)), noise(200))
	sealed, broken := s.sealed(1, 1), errors.New("broken")
	for n := range sealed {
		for end, want := range map[error]error{io.EOF: io.ErrUnexpectedEOF, broken: broken} {
			var tap bytes.Buffer
			_, err := s.ReadBlock(io.MultiReader(bytes.NewReader(sealed[:n]), iotest.ErrReader(end)), 1, 1, &tap)
			if !errors.Is(err, want) || errors.Is(err, ErrDamaged) || tap.Len() != 0 {
				t.Fatalf("%v after %d bytes gave %v and tapped %d bytes", end, n, err, tap.Len())
			}
		}
	}
}

func TestTheTapSeesAWholeChunkDespiteDamage(t *testing.T) {
	s := encode(t, newCodec(t, layoutOf(t, 2, 1, 64)), noise(300))
	s.chunks[2][100] ^= 1
	r := bytes.NewBuffer(append(slices.Clone(s.chunks[2]), "more"...))
	var tap bytes.Buffer
	for row, want := range []error{nil, ErrDamaged, nil} {
		if _, err := s.ReadBlock(r, 2, int64(row), &tap); !errors.Is(err, want) {
			t.Fatalf("row %d: got %v, want %v", row, err, want)
		}
	}
	if !bytes.Equal(tap.Bytes(), s.chunks[2]) || r.String() != "more" {
		t.Fatalf("tapped %d bytes and left %q", tap.Len(), r)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) || errors.Is(err, ErrDamaged) {
		t.Errorf("got %v, want an error with %q", err, text)
	}
}

func TestBlocksThatAreNotOneRowAreRefused(t *testing.T) {
	c := newCodec(t, layoutOf(t, 2, 2, 64))
	s, twin := encode(t, c, noise(384)), encode(t, c, noise(384))
	good := s.row(t, 0)
	released := s.row(t, 0)[1]
	released.Release()
	released.Release()
	resized, err := c.Decode(s.stripe, 300).ReadBlock(bytes.NewReader(s.sealed(1, 0)), 1, 0, nil)
	must(t, err)
	foreign := encodeKnown(t, s.layout, s.plain)
	foreign.stripe = s.stripe
	alien := &Block{decoder: foreign.Decoder, position: 1}
	alien.buffer.Store(c.blocks.get(64))

	for _, bad := range []struct {
		blocks []*Block
		want   string
	}{
		{[]*Block{good[0], s.row(t, 1)[1], nil, nil}, "mix rows 0 and 1"},
		{[]*Block{good[0], good[1], nil, s.row(t, 1)[3]}, "mix rows 0 and 1"},
		{[]*Block{good[0], twin.row(t, 0)[1], nil, nil}, "another stripe"},
		{twin.row(t, 0), "another stripe"},
		{[]*Block{good[0], resized, nil, nil}, "another stripe"},
		{[]*Block{good[0], alien, nil, nil}, "or codec"},
		{[]*Block{good[1], good[0], nil, nil}, "belongs at position 1"},
		{[]*Block{good[0], good[0], nil, nil}, "belongs at position 0"},
		{[]*Block{good[0], released, good[2], nil}, "released"},
		{[]*Block{good[0], {}, good[2], nil}, "never read"},
		{[]*Block{good[0], nil, nil, nil}, "needs 2"},
		{make([]*Block, 4), "needs 2"},
		{good[:2], "4 positions"},
	} {
		var out bytes.Buffer
		wantError(t, s.WriteRow(&out, bad.blocks, 0, s.size), bad.want)
		wantError(t, s.Reseal(&out, bad.blocks, 2), bad.want)
		if out.Len() != 0 {
			t.Errorf("%q: %d bytes were written", bad.want, out.Len())
		}
	}
	// Two decoders of one stripe may share blocks.
	must(t, c.Decode(s.stripe, s.size).Reseal(io.Discard, good, 2))
}

func TestArgumentsOutsideTheStripeAreRefused(t *testing.T) {
	c := newCodec(t, layoutOf(t, 2, 1, 64))
	s := encode(t, c, noise(200))
	read := func(d *Decoder, position int, row int64) error {
		_, err := d.ReadBlock(bytes.NewReader(s.chunks[0]), position, row, nil)
		return err
	}
	blocks := s.row(t, 0)
	for _, position := range []int{-1, 3, 256} {
		wantError(t, read(s.Decoder, position, 0), "no position")
		wantError(t, s.Reseal(io.Discard, blocks, position), "no position")
	}
	wantError(t, read(s.Decoder, 0, -1), "no row")
	wantError(t, read(s.Decoder, 0, 2), "no row")
	wantError(t, read(c.Decode(s.stripe, 0), 0, 0), "no row")
	wantError(t, read(c.Decode(s.stripe, -1), 0, 0), "size")
	wantError(t, read(c.Decode(s.stripe, MaxStripe+1), 0, 0), "size")
	for _, r := range [][2]int64{{-1, 5}, {6, 5}, {0, 201}} {
		wantError(t, s.WriteRow(io.Discard, blocks, r[0], r[1]), "range")
	}
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(p []byte) (int, error) { return f(p) }

func TestAWritersFailureIsReturned(t *testing.T) {
	s := encode(t, newCodec(t, layoutOf(t, 2, 1, 64)), noise(100))
	blocks := s.row(t, 0, 0)
	for cause, want := range map[error]string{errors.New("disk full"): "disk full", nil: "short write"} {
		w := writerFunc(func([]byte) (int, error) { return 1, cause })
		_, err := s.ReadBlock(bytes.NewReader(s.chunks[0]), 0, 0, w)
		wantError(t, err, want)
		wantError(t, s.WriteRow(w, blocks, 0, s.size), want)
		wantError(t, s.Reseal(w, blocks, 0), want)
	}
}

// FuzzReadBlock checks that nothing opens but the block that was sealed there.
func FuzzReadBlock(f *testing.F) {
	s := encodeKnown(f, layoutOf(f, 2, 1, 64), noise(301))
	for i := range s.chunks {
		for row := range int64(3) {
			f.Add(s.sealed(i, row), i, row, s.size)
		}
		f.Add(s.chunks[i], i, int64(0), int64(128))
	}
	f.Add([]byte{}, -1, int64(1)<<62, int64(1)<<62)
	f.Fuzz(func(t *testing.T, data []byte, position int, row, size int64) {
		b, err := s.codec.Decode(s.stripe, size).ReadBlock(bytes.NewReader(data), position, row, nil)
		defer b.Release()
		genuine := position >= 0 && position < 3 && row >= 0 && row < 3 && bytes.HasPrefix(data, s.sealed(position, row))
		// Before the last row, any size is good that puts the end later.
		sized := size == s.size || row < 2 && size > (row+1)*128 && size <= MaxStripe
		if (err == nil) != (genuine && sized) {
			t.Fatalf("genuine %v, size fits %v, error %v", genuine, sized, err)
		}
	})
}
