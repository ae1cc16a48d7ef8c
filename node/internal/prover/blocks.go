package prover

import (
	"context"
	"io"

	"github.com/holdfast/holdfast/node/internal/disk"
	"github.com/holdfast/holdfast/node/internal/store"
)

// blocks walks over a range of a file.
type blocks struct {
	file     disk.File
	at, left int64
	size     int // of a block; a multiple of disk.Align
	take     func(context.Context, int64) error
}

func (b *blocks) bufferSize() int { return min(b.size, disk.Window(b.at, b.left)) }

// copyCached leaves reading ahead to the kernel.
func (b *blocks) copyCached(ctx context.Context, w io.Writer) error {
	buffer := disk.GetBuffer(b.bufferSize())
	defer buffer.Release()
	for b.left > 0 {
		data := buffer.Bytes[:min(b.left, int64(len(buffer.Bytes)))]
		if err := b.take(ctx, int64(len(data))); err != nil {
			return err
		}
		if n, err := b.file.ReadAt(data, b.at); n < len(data) {
			return store.ReadError(err)
		}
		if _, err := w.Write(data); err != nil {
			return err
		}
		b.at, b.left = b.at+int64(len(data)), b.left-int64(len(data))
	}
	return nil
}

// copyDirect does not read ahead. Hashing takes a twentieth of a fast disk's
// time, and the other chunks of a batch keep the disk busy meanwhile.
func (b *blocks) copyDirect(ctx context.Context, w io.Writer) error {
	buffer := disk.GetBuffer(b.bufferSize())
	defer buffer.Release()
	for b.left > 0 {
		n := min(b.left, int64(b.size)-b.at%disk.Align)
		if err := b.take(ctx, n); err != nil {
			return err
		}
		data, err := buffer.Fill(b.file, b.at, n)
		if err != nil {
			return store.ReadError(err)
		}
		if _, err := w.Write(data); err != nil {
			return err
		}
		b.at, b.left = b.at+n, b.left-n
	}
	return nil
}
