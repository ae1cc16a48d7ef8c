package prover

import (
	"context"
	"io"
	"sync"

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

// next reads the next block in a way that suits a direct read.
func (b *blocks) next(ctx context.Context, into *disk.Buffer) ([]byte, error) {
	n := min(b.left, int64(b.size)-b.at%disk.Align)
	if err := b.take(ctx, n); err != nil {
		return nil, err
	}
	data, err := into.Fill(b.file, b.at, n)
	b.at, b.left = b.at+n, b.left-n
	return data, store.ReadError(err)
}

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

// copyAhead reads each block while w takes the one before.
func (b *blocks) copyAhead(ctx context.Context, w io.Writer) error {
	size := b.bufferSize()
	first := disk.GetBuffer(size)
	defer first.Release()
	data, err := b.next(ctx, first)
	if err != nil {
		return err
	}
	if b.left == 0 {
		_, err := w.Write(data)
		return err
	}

	second := disk.GetBuffer(size)
	defer second.Release()
	var reader sync.WaitGroup
	defer reader.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	// The channel has no room, so a block is taken only when w is done with
	// the other buffer.
	ready := make(chan []byte)
	var readErr error
	reader.Go(func() {
		defer close(ready)
		for into, other := second, first; b.left > 0; into, other = other, into {
			var data []byte
			if data, readErr = b.next(ctx, into); readErr != nil {
				return
			}
			select {
			case ready <- data:
			case <-ctx.Done():
				readErr = ctx.Err()
				return
			}
		}
	})
	for more := true; more; data, more = <-ready {
		if _, err := w.Write(data); err != nil {
			return err
		}
	}
	return readErr
}
