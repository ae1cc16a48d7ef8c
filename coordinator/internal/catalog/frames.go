package catalog

import (
	"encoding/binary"
	"errors"
	"io"
	"slices"

	"github.com/holdfast/holdfast/internal/api"
)

// A snapshot comes in frames, so that no damaged byte reaches its decoder. Each
// is a length, the CRC-32C of all frames' bytes so far, and the bytes. An empty
// frame ends it.
const maxFrame = 64 << 10

type frameWriter struct {
	w   io.Writer
	crc uint32
	buf []byte
}

func (f *frameWriter) Write(p []byte) (int, error) {
	for piece := range slices.Chunk(p, maxFrame) {
		if err := f.frame(piece); err != nil {
			return 0, err
		}
	}
	return len(p), nil
}

func (f *frameWriter) frame(p []byte) error {
	f.crc = api.UpdateCRC(f.crc, p)
	f.buf = binary.LittleEndian.AppendUint32(f.buf[:0], uint32(len(p)))
	f.buf = append(binary.LittleEndian.AppendUint32(f.buf, f.crc), p...)
	_, err := f.w.Write(f.buf)
	return err
}

type frameReader struct {
	r         io.Reader
	crc       uint32
	buf, rest []byte
	err       error
}

func (f *frameReader) Read(p []byte) (int, error) {
	if len(f.rest) == 0 && f.err == nil {
		f.err = f.next()
	}
	if f.err != nil {
		return 0, f.err
	}
	n := copy(p, f.rest)
	f.rest = f.rest[n:]
	return n, nil
}

func (f *frameReader) next() error {
	var head [8]byte
	_, err := io.ReadFull(f.r, head[:])
	size := min(binary.LittleEndian.Uint32(head[:]), maxFrame+1)
	if f.buf = slices.Grow(f.buf[:0], int(size))[:size]; err == nil {
		_, err = io.ReadFull(f.r, f.buf)
	}
	switch f.crc = api.UpdateCRC(f.crc, f.buf); {
	case errors.Is(err, io.EOF):
		return io.ErrUnexpectedEOF
	case err != nil:
		return err
	case f.crc != binary.LittleEndian.Uint32(head[4:]):
		return errors.New("it fails its checksum")
	case size == 0:
		return io.EOF
	}
	f.rest = f.buf
	return nil
}
