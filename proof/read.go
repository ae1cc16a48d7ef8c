package proof

import (
	"io"
	"runtime"
)

const bufferSize = 256 << 10

// pour copies r to w through buf. A file's own WriteTo would allocate a small
// buffer for each call instead.
func pour(w io.Writer, r io.Reader, buf []byte) (int64, error) {
	return io.CopyBuffer(w, struct{ io.Reader }{r}, buf)
}

// readers is how many files are read at once. Even on one core, a few reads in
// flight hide the latency of the disk.
func readers() int { return min(max(runtime.GOMAXPROCS(0), 4), 16) }
