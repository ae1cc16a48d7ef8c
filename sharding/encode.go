package sharding

import (
	"crypto/cipher"
	"errors"
	"fmt"
	"io"
	"sync/atomic"
)

// maxEmptyReads is how often in a row a reader may return neither a byte nor
// an error.
const maxEmptyReads = 100

// An Encoder turns one stream of plaintext into the rows of one stripe. It is
// for one goroutine at a time.
type Encoder struct {
	codec   *Codec
	source  io.Reader
	id      [16]byte      // zero until it is drawn
	ciphers []cipher.AEAD // by position; made for the first row

	rows int64 // sealed so far
	size int64 // their plaintext

	// A row's tags say whether it is the last, so the encoder reads one byte
	// past each row. That byte opens the next.
	ahead   byte
	drained bool  // the source has returned io.EOF
	err     error // what Next returns from now on
}

// A Row is one sealed block for each chunk of a stripe.
type Row struct {
	Last   bool     // no row follows
	Size   int      // bytes of plaintext in the row
	Blocks [][]byte // sealed, by position, all of one length; valid until Release

	buffer atomic.Pointer[buffer]
}

// Release gives the row's memory back for reuse. Any goroutine may call it, and
// rows may be released in any order. A second call does nothing.
func (r *Row) Release() {
	if r == nil {
		return
	}
	if b := r.buffer.Swap(nil); b != nil {
		r.Blocks = nil
		b.release()
	}
}

// Encode starts a stripe, under a new id, that holds all that r yields.
// An encoder owns no buffer between calls, so it may be dropped at any point.
func (c *Codec) Encode(r io.Reader) *Encoder { return &Encoder{codec: c, source: r} }

// ID returns the stripe's id, which decoding needs. Ask after the first call of
// Next: a small stripe then has an id that sorts next to the codec's previous one.
func (e *Encoder) ID() [16]byte {
	if e.id == [16]byte{} {
		e.id = randomID()
	}
	return e.id
}

// Next reads and seals the next row. It returns io.EOF after the last row, and
// at once if the input is empty.
//
// Only a bare io.EOF from the reader ends the input. Any other error, or input
// beyond MaxStripe, fails this call and all later ones with an error that does
// not match io.EOF, and leaves the stripe without a last row.
func (e *Encoder) Next() (*Row, error) {
	if e.err != nil {
		return nil, e.err
	}
	b, n, last, err := e.readRow()
	var row *Row
	if err == nil {
		row, err = e.sealRow(b, n, last)
	}
	if err != nil {
		b.release()
		e.err = err
		return nil, err
	}
	if last {
		e.err = io.EOF
	}
	return row, nil
}

// readRow returns a buffer, even on failure, with a row's n bytes of plaintext
// filling its slots in order. The first row starts in the narrowest class and
// moves up as it must, so that a small stripe takes little memory.
func (e *Encoder) readRow() (b *buffer, n int, last bool, err error) {
	k, block := int(e.codec.layout.K), int(e.codec.layout.Block)
	if e.rows == 0 {
		b = e.codec.rows.get(1)
	} else {
		b = e.codec.rows.get(block)
		b.bytes[0], n = e.ahead, 1
	}
	for {
		width := b.class.width
		if n, err = e.fill(b, n); err != nil {
			return b, 0, false, err
		}
		switch {
		case n == 0:
			return b, 0, false, io.EOF
		case e.size+int64(n) > MaxStripe:
			return b, 0, false, fmt.Errorf("the input is longer than a stripe's %d MiB", MaxStripe>>20)
		case n <= k*width:
			return b, n, true, nil
		}
		n--
		e.ahead = b.slot(k-1, width+1)[width]
		if width == block {
			return b, n, false, nil
		}
		wider := e.codec.rows.get(width + 1)
		wider.recut(b, n, wider.class.width)
		b.release()
		b, width = wider, wider.class.width
		b.slot(n/width, width)[n%width] = e.ahead
		n++
	}
}

// fill reads into b's data slots, which hold n bytes already, and returns the
// new count. It stops at the end of the input, or one byte past the last slot,
// where its tag will later go. io.ReadFull will not do: it drops an error that
// comes with the last byte, and confuses a short input with a broken one.
func (e *Encoder) fill(b *buffer, n int) (int, error) {
	k, width := int(e.codec.layout.K), b.class.width
	for empty := 0; n <= k*width && !e.drained; {
		i, room := n/width, width
		if i >= k-1 {
			i, room = k-1, width+1
		}
		got, err := e.source.Read(b.slot(i, room)[n-i*width:])
		n += got
		switch {
		case err == io.EOF:
			e.drained = true
		case errors.Is(err, io.EOF):
			// A broken connection often wraps io.EOF. Passed on as it is, it
			// would look like the end to a caller who uses errors.Is.
			return n, fmt.Errorf("%s: %w", err.Error(), io.ErrUnexpectedEOF)
		case err != nil:
			return n, err
		case got > 0:
			empty = 0
		default:
			if empty++; empty == maxEmptyReads {
				return n, io.ErrNoProgress
			}
		}
	}
	return n, nil
}

// sealRow cuts n bytes of plaintext into k equal blocks, adds the redundancy and
// seals each block, all within b.
func (e *Encoder) sealRow(b *buffer, n int, last bool) (*Row, error) {
	layout := e.codec.layout
	if e.id == [16]byte{} && last && layout.ChunkSize(int64(n)) < smallChunk {
		e.id = e.codec.small.id()
	}
	if e.ciphers == nil {
		e.ciphers = make([]cipher.AEAD, layout.Chunks())
		for i := range e.ciphers {
			var err error
			if e.ciphers[i], err = e.codec.chunkCipher(e.ID(), i); err != nil {
				return nil, err
			}
		}
	}

	e.size += int64(n)
	width := layout.width(e.size, e.rows)
	b.recut(b, n, width)
	blocks := make([][]byte, layout.Chunks())
	for i := range blocks {
		blocks[i] = b.slot(i, width)
	}
	for i := n / width; i < int(layout.K); i++ {
		clear(blocks[i][max(0, n-i*width):])
	}
	if err := e.codec.redundancy.Encode(blocks); err != nil {
		return nil, fmt.Errorf("compute the redundancy of row %d: %w", e.rows, err)
	}

	var endMark int64
	if last {
		endMark = e.size
	}
	nonce, additional := b.binding.set(e.rows, endMark)
	for i, plain := range blocks {
		blocks[i] = e.ciphers[i].Seal(plain[:0], nonce, plain, additional)
	}
	e.rows++
	row := &Row{Last: last, Size: n, Blocks: blocks}
	row.buffer.Store(b)
	return row, nil
}
