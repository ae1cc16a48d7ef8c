package disk

import (
	"errors"
	"io"
	"math/bits"
	"sync"
	"unsafe"
)

// Align is what offsets, lengths and addresses of direct reads and writes are multiples of.
const Align = 4096

// MaxBuffer is the size of the largest Buffer, and of a huge page.
const MaxBuffer = Align << (classes - 1)

const classes = 10

// buffers holds a pool for each power of two.
var buffers [classes]sync.Pool

// Buffer is pooled memory that is aligned for direct reads and writes. Its
// bytes must not be used after Release.
type Buffer struct{ Bytes []byte }

func class(size int) int { return bits.Len(uint(max(size, 1)-1) / Align) }

// GetBuffer returns a buffer of at least size bytes, up to MaxBuffer.
func GetBuffer(size int) *Buffer {
	c := class(size)
	if b, ok := buffers[c].Get().(*Buffer); ok {
		return b
	}
	if Align<<c == MaxBuffer {
		return hugeBuffer()
	}
	return heapBuffer(Align << c)
}

func heapBuffer(size int) *Buffer {
	raw := make([]byte, size+Align)
	skip := int(-uintptr(unsafe.Pointer(&raw[0])) % Align)
	return &Buffer{Bytes: raw[skip : skip+size]}
}

// Release gives the buffer back.
func (b *Buffer) Release() { buffers[class(len(b.Bytes))].Put(b) }

// Window returns the size of the aligned range around count bytes at offset,
// which is how much buffer Fill needs for them.
func Window(offset, count int64) int {
	return int((offset%Align + count + Align - 1) / Align * Align)
}

// Fill reads exactly count bytes at offset with one aligned read.
func (b *Buffer) Fill(f File, offset, count int64) ([]byte, error) {
	if count == 0 {
		return nil, nil
	}
	skip := offset % Align
	n, err := f.ReadAt(b.Bytes[:Window(offset, count)], offset-skip)
	switch {
	case int64(n) >= skip+count:
		return b.Bytes[skip : skip+count], nil
	case err == nil || errors.Is(err, io.EOF):
		return nil, io.ErrUnexpectedEOF
	}
	return nil, err
}
