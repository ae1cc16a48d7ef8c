package sharding

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"slices"
)

// failer is what testing.T and rapid.T have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func upTo(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}

func noise(n int) []byte {
	p := make([]byte, n)
	_, _ = rand.NewChaCha8([32]byte{byte(n), byte(n >> 8)}).Read(p)
	return p
}

func layoutOf(t failer, k, m, block int) Layout {
	t.Helper()
	layout, err := NewLayout(k, m)
	must(t, err)
	layout.Block = uint32(block)
	return layout
}

func newCodec(t failer, layout Layout) *Codec {
	t.Helper()
	master := make([]byte, 32)
	for i := range master {
		master[i] = byte(i)
	}
	c, err := NewCodec(master, layout)
	must(t, err)
	return c
}

// A stripe is some plaintext with the chunks that it became.
type stripe struct {
	*Decoder
	layout Layout
	plain  []byte
	chunks [][]byte
}

func encode(t failer, c *Codec, plain []byte) *stripe {
	t.Helper()
	return collect(t, c, c.Encode(bytes.NewReader(plain)), plain)
}

// collect drains an encoder and checks its rows against the layout's
// arithmetic. It holds all rows to the end, so any that shared memory would show.
func collect(t failer, c *Codec, e *Encoder, plain []byte) *stripe {
	t.Helper()
	size, layout := int64(len(plain)), c.layout
	s := &stripe{Decoder: c.Decode(e.ID(), size), layout: layout, plain: plain, chunks: make([][]byte, layout.Chunks())}
	var rows []*Row
	for {
		row, err := e.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		must(t, err)
		rows = append(rows, row)
	}
	var done int64
	for r, row := range rows {
		if row.Last != (r == len(rows)-1) || layout.RowAt(done) != int64(r) || layout.RowAt(done+int64(row.Size)-1) != int64(r) {
			t.Fatalf("row %d of %d starts at %d with Last %v and Size %d", r, len(rows), done, row.Last, row.Size)
		}
		done += int64(row.Size)
		for i, block := range row.Blocks {
			s.chunks[i] = append(s.chunks[i], block...)
			if want := layout.ChunkOffset(size, int64(r)+1); int64(len(s.chunks[i])) != want {
				t.Fatalf("row %d ends at %d in chunk %d, want %d", r, len(s.chunks[i]), i, want)
			}
		}
		row.Release()
	}
	if done != size || int64(len(rows)) != layout.Rows(size) || int64(len(s.chunks[0])) != layout.ChunkSize(size) {
		t.Fatalf("%d bytes became %d rows of %d bytes, in chunks of %d", size, len(rows), done, len(s.chunks[0]))
	}
	return s
}

func (s *stripe) sealed(position int, row int64) []byte {
	return s.chunks[position][s.layout.ChunkOffset(s.size, row):s.layout.ChunkOffset(s.size, row+1)]
}

// row reads one row's blocks, but for the lost positions.
func (s *stripe) row(t failer, row int64, lost ...int) []*Block {
	t.Helper()
	blocks := make([]*Block, len(s.chunks))
	for i := range blocks {
		if !slices.Contains(lost, i) {
			var err error
			blocks[i], err = s.ReadBlock(bytes.NewReader(s.sealed(i, row)), i, row, nil)
			must(t, err)
		}
	}
	return blocks
}

// verify checks that a range and all chunks come back without the lost ones.
func (s *stripe) verify(t failer, lost []int, from, to int64) {
	t.Helper()
	var got, resealed bytes.Buffer
	for row := range s.layout.Rows(s.size) {
		blocks := s.row(t, row, lost...)
		for i := range blocks {
			resealed.Reset()
			must(t, s.Reseal(&resealed, blocks, i))
			if !bytes.Equal(resealed.Bytes(), s.sealed(i, row)) {
				t.Fatalf("position %d, row %d was resealed differently without %v", i, row, lost)
			}
		}
		must(t, s.WriteRow(&got, blocks, from, to))
		for _, b := range blocks {
			b.Release()
		}
	}
	if !bytes.Equal(got.Bytes(), s.plain[from:to]) {
		t.Fatalf("[%d, %d) came back as %d other bytes without %v", from, to, got.Len(), lost)
	}
}
