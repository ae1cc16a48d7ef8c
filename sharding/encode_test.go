package sharding

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"strings"
	"sync"
	"testing"
	"testing/iotest"
)

type readerFunc func([]byte) (int, error)

func (f readerFunc) Read(p []byte) (int, error) { return f(p) }

// drain releases all of an encoder's rows, and tells how it ended.
func drain(e *Encoder) (size int64, sawLast bool, err error) {
	for {
		row, err := e.Next()
		if err != nil {
			return size, sawLast, err
		}
		size, sawLast = size+int64(row.Size), row.Last
		row.Release()
	}
}

func TestAReadErrorIsNeverTheEnd(t *testing.T) {
	c := newCodec(t, layoutOf(t, 2, 1, 64))
	broken := errors.New("broken")
	for _, f := range []struct{ cause, want error }{
		{broken, broken},
		{io.ErrUnexpectedEOF, io.ErrUnexpectedEOF},
		{fmt.Errorf("connection: %w", io.EOF), io.ErrUnexpectedEOF},
	} {
		for size := range 260 {
			for _, withLastByte := range []bool{false, true} {
				// The reader fails only once, and then claims a clean end.
				data, failed := bytes.NewReader(noise(size)), false
				e := c.Encode(readerFunc(func(p []byte) (int, error) {
					n, err := data.Read(p)
					if !failed && (err != nil || withLastByte && data.Len() == 0) {
						failed, err = true, f.cause
					}
					return n, err
				}))
				for range 2 {
					if _, sawLast, err := drain(e); sawLast || !errors.Is(err, f.want) || errors.Is(err, io.EOF) {
						t.Fatalf("%q after %d bytes gave last row %v, error %v", f.cause, size, sawLast, err)
					}
				}
			}
		}
	}
}

func TestAReaderThatYieldsNothingFails(t *testing.T) {
	c := newCodec(t, layoutOf(t, 2, 1, 64))
	if _, err := c.Encode(readerFunc(func([]byte) (int, error) { return 0, nil })).Next(); !errors.Is(err, io.ErrNoProgress) {
		t.Fatalf("got %v", err)
	}

	plain, calls := noise(1000), 0
	slow := iotest.OneByteReader(bytes.NewReader(plain))
	s := collect(t, c, c.Encode(readerFunc(func(p []byte) (int, error) {
		if calls++; calls%20 != 0 {
			return 0, nil
		}
		return slow.Read(p)
	})), plain)
	s.verify(t, nil, 0, s.size)
}

func TestTheLimitOfAStripe(t *testing.T) {
	endless := readerFunc(func(p []byte) (int, error) { return len(p), nil })
	for _, k := range []int{3, 4} { // the limit falls within a row, and between two
		c := newCodec(t, layoutOf(t, k, 0, defaultBlock))
		size, sawLast, err := drain(c.Encode(io.LimitReader(endless, MaxStripe)))
		if size != MaxStripe || !sawLast || !errors.Is(err, io.EOF) {
			t.Errorf("k=%d: a full stripe gave %d bytes, last row %v, error %v", k, size, sawLast, err)
		}
		_, sawLast, err = drain(c.Encode(io.LimitReader(endless, MaxStripe+1)))
		if sawLast || !strings.Contains(err.Error(), "256 MiB") {
			t.Errorf("k=%d: one byte more gave last row %v, error %v", k, sawLast, err)
		}
	}
}

// With k = 1 and zeros for plaintext, all blocks are equal before sealing, so a
// key and nonce that were used twice would show as equal ciphertext.
func TestNoKeystreamRepeats(t *testing.T) {
	c := newCodec(t, layoutOf(t, 1, 3, 64))
	seen := map[string]bool{}
	for range 10 {
		s := encode(t, c, make([]byte, 300*64))
		for i := range s.chunks {
			for row := range s.layout.Rows(s.size) {
				seen[string(s.sealed(i, row)[:64])] = true
			}
		}
	}
	if want := 10 * 4 * 300; len(seen) != want {
		t.Fatalf("%d of %d blocks are distinct", len(seen), want)
	}
}

func TestASmallStripeTakesLittleMemory(t *testing.T) {
	row, err := newCodec(t, layoutOf(t, 4, 2, defaultBlock)).Encode(bytes.NewReader(noise(4096))).Next()
	must(t, err)
	if n := len(row.buffer.Load().bytes); n > 16<<10 {
		t.Fatalf("4 KiB took a buffer of %d bytes", n)
	}
}

func TestARowIsReleasedOnlyOnce(t *testing.T) {
	c := newCodec(t, layoutOf(t, 2, 1, 64))
	row, err := c.Encode(bytes.NewReader(noise(128))).Next()
	must(t, err)
	var releases sync.WaitGroup
	for range 4 {
		releases.Go(row.Release)
	}
	releases.Wait()
	row.Release()
	row.Release()
	if row.Blocks != nil {
		t.Error("a released row still shows its blocks")
	}
	// A buffer that was pooled twice would now back two of these rows.
	s := encode(t, c, noise(1000))
	s.verify(t, nil, 0, s.size)
}

// Buffers are reused uncleared, so padding could carry off another stripe's bytes.
func TestPaddingIsZeros(t *testing.T) {
	c := newCodec(t, layoutOf(t, 5, 1, 64))
	for size := 1; size < 700; size++ {
		s := encode(t, c, bytes.Repeat([]byte{0xff}, size))
		last := s.layout.Rows(s.size) - 1
		var padded []byte
		for _, b := range s.row(t, last)[:5] {
			padded = append(padded, b.buffer.Load().slot(0, s.layout.width(s.size, last))...)
		}
		padding := padded[size-int(last)*5*64:]
		if len(padding) >= 5 || !bytes.Equal(padding, make([]byte, len(padding))) {
			t.Fatalf("%d bytes were padded with %x", size, padding)
		}
	}
}
