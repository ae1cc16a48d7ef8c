package sharding

import (
	"crypto/cipher"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
)

// ErrDamaged means that a block failed its tag: its bytes are not those that
// were sealed for that stripe, position and row. A wrong master key, layout or
// stripe size has the same effect, on every position alike.
var ErrDamaged = errors.New("the block is damaged")

// A Decoder verifies the blocks of one stripe, and rebuilds plaintext and lost
// blocks from them. It is safe for concurrent use.
type Decoder struct {
	codec   *Codec
	stripe  [16]byte
	size    int64
	ciphers []lazyCipher // by position
}

type lazyCipher struct {
	once sync.Once
	aead cipher.AEAD
	err  error
}

// A Block is a block that passed its tag. Only [Decoder.ReadBlock] makes one.
// Several goroutines may use it at once, until it is released.
type Block struct {
	decoder  *Decoder
	position int
	row      int64
	buffer   atomic.Pointer[buffer] // the plaintext is in slot 0; nil once released
}

// Release gives the block's memory back for reuse. Any goroutine may call it,
// once no call is using the block. It does nothing to a nil or released block.
func (b *Block) Release() {
	if b == nil {
		return
	}
	if held := b.buffer.Swap(nil); held != nil {
		held.release()
	}
}

// Decode returns a decoder for the stripe with this id and plaintext size.
func (c *Codec) Decode(stripe [16]byte, size int64) *Decoder {
	return &Decoder{codec: c, stripe: stripe, size: size, ciphers: make([]lazyCipher, c.layout.Chunks())}
}

// ReadBlock reads exactly one sealed block from r, which must stand at the
// row's [Layout.ChunkOffset] in the chunk of that position, and verifies it.
//
// A block that fails its tag gives ErrDamaged, and leaves r at the next block.
// If r ends early, even before the first byte, the error is io.ErrUnexpectedEOF;
// if r fails, it is r's own. A tap that is not nil gets the sealed bytes of the
// block, damaged or not, in one write, and nothing of a block that was cut short.
func (d *Decoder) ReadBlock(r io.Reader, position int, row int64, tap io.Writer) (*Block, error) {
	aead, err := d.cipher(position)
	if err != nil {
		return nil, err
	}
	if d.size < 0 || d.size > MaxStripe {
		return nil, fmt.Errorf("the stripe's size is %d bytes, and must be from 0 to %d", d.size, MaxStripe)
	}
	if rows := d.codec.layout.Rows(d.size); row < 0 || row >= rows {
		return nil, fmt.Errorf("a stripe of %d rows has no row %d", rows, row)
	}
	width := d.codec.layout.width(d.size, row)
	b := d.codec.blocks.get(width)
	sealed := b.bytes[:width+tagSize]
	if err := readSealed(r, sealed, tap); err != nil {
		b.release()
		return nil, err
	}
	nonce, additional := b.binding.set(row, d.endMark(row))
	if _, err := aead.Open(sealed[:0], nonce, sealed, additional); err != nil {
		b.release()
		return nil, fmt.Errorf("position %d, row %d: %w", position, row, ErrDamaged)
	}
	block := &Block{decoder: d, position: position, row: row}
	block.buffer.Store(b)
	return block, nil
}

func readSealed(r io.Reader, sealed []byte, tap io.Writer) error {
	_, err := io.ReadFull(r, sealed)
	if err == io.EOF {
		return io.ErrUnexpectedEOF
	}
	if err != nil || tap == nil {
		return err
	}
	return write(tap, sealed)
}

// WriteRow writes to w the part of the stripe's plaintext range [from, to) that
// lies in one row, which may be nothing. The range must lie within the stripe.
//
// Blocks has an entry for each position, nil where absent: any k or more blocks
// of one row of this stripe. They are neither changed nor released.
func (d *Decoder) WriteRow(w io.Writer, blocks []*Block, from, to int64) error {
	if from < 0 || from > to || to > d.size {
		return fmt.Errorf("the range [%d, %d) is not within a stripe of %d bytes", from, to, d.size)
	}
	row, plain, err := d.gather(blocks)
	if err != nil {
		return err
	}
	layout := d.codec.layout
	start := row * layout.rowSize()
	lo, hi := int(max(from-start, 0)), int(min(to-start, layout.rowSize()))
	if lo >= hi {
		return nil
	}
	width := layout.width(d.size, row)
	first, last := lo/width, (hi-1)/width

	var wanted []bool
	var spare [MaxChunks]*buffer
	defer func() {
		for _, b := range spare[first : last+1] {
			if b != nil {
				b.release()
			}
		}
	}()
	for i := first; i <= last; i++ {
		if plain[i] != nil {
			continue
		}
		if wanted == nil {
			wanted = make([]bool, len(plain))
		}
		spare[i] = d.codec.blocks.get(width)
		wanted[i], plain[i] = true, spare[i].slot(0, width)[:0]
	}
	if wanted != nil {
		if err := d.codec.redundancy.ReconstructSome(plain, wanted); err != nil {
			return fmt.Errorf("rebuild row %d: %w", row, err)
		}
	}
	for i := first; i <= last; i++ {
		if err := write(w, plain[i][max(lo-i*width, 0):min(hi-i*width, width)]); err != nil {
			return err
		}
	}
	return nil
}

// Reseal writes to w the sealed block of one position, byte for byte as it was
// first written. Blocks is as for WriteRow, and gives the row.
func (d *Decoder) Reseal(w io.Writer, blocks []*Block, position int) error {
	aead, err := d.cipher(position)
	if err != nil {
		return err
	}
	row, plain, err := d.gather(blocks)
	if err != nil {
		return err
	}
	width := d.codec.layout.width(d.size, row)
	b := d.codec.blocks.get(width)
	defer b.release()
	out := b.slot(0, width)[:0]
	if plain[position] == nil {
		wanted := make([]bool, len(plain))
		wanted[position], plain[position] = true, out
		if err := d.codec.redundancy.ReconstructSome(plain, wanted); err != nil {
			return fmt.Errorf("rebuild position %d of row %d: %w", position, row, err)
		}
	}
	nonce, additional := b.binding.set(row, d.endMark(row))
	return write(w, aead.Seal(out, nonce, plain[position], additional))
}

// gather checks that the blocks are enough to rebuild one row of this stripe,
// and returns the row and their plaintext by position. Reed-Solomon trusts its
// input, so this is all that stands between a mix-up and wrong bytes.
func (d *Decoder) gather(blocks []*Block) (row int64, plain [][]byte, err error) {
	layout := d.codec.layout
	if len(blocks) != layout.Chunks() {
		return 0, nil, fmt.Errorf("got %d entries for a stripe of %d positions", len(blocks), layout.Chunks())
	}
	plain = make([][]byte, len(blocks))
	present := 0
	for i, b := range blocks {
		if b == nil {
			continue
		}
		held := b.buffer.Load()
		switch {
		case held == nil:
			return 0, nil, fmt.Errorf("the block at position %d was released, or never read", i)
		case b.decoder.codec != d.codec || b.decoder.stripe != d.stripe || b.decoder.size != d.size:
			return 0, nil, fmt.Errorf("the block at position %d belongs to another stripe or codec", i)
		case b.position != i:
			return 0, nil, fmt.Errorf("the block at position %d belongs at position %d", i, b.position)
		case present > 0 && b.row != row:
			return 0, nil, fmt.Errorf("the blocks mix rows %d and %d", row, b.row)
		}
		row = b.row
		plain[i] = held.slot(0, layout.width(d.size, row))
		present++
	}
	if present < int(layout.K) {
		return 0, nil, fmt.Errorf("got %d blocks, and a row of a %d+%d stripe needs %d", present, layout.K, layout.M, layout.K)
	}
	return row, plain, nil
}

func (d *Decoder) cipher(position int) (cipher.AEAD, error) {
	if position < 0 || position >= len(d.ciphers) {
		return nil, fmt.Errorf("a stripe of %d chunks has no position %d", len(d.ciphers), position)
	}
	c := &d.ciphers[position]
	c.once.Do(func() { c.aead, c.err = d.codec.chunkCipher(d.stripe, position) })
	return c.aead, c.err
}

func (d *Decoder) endMark(row int64) int64 {
	if row == d.codec.layout.Rows(d.size)-1 {
		return d.size
	}
	return 0
}

// write is w.Write, except that a short write is always an error.
func write(w io.Writer, p []byte) error {
	n, err := w.Write(p)
	if err == nil && n < len(p) {
		return io.ErrShortWrite
	}
	return err
}
