package sharding

import (
	"errors"
	"fmt"
)

const (
	// MaxStripe is the most plaintext that one stripe holds, in bytes.
	MaxStripe = 256 << 20
	// MaxChunks is the most chunks, k+m, that one stripe has.
	MaxChunks = 64
)

const (
	// Versions count from 1, so that a field which was never set is refused.
	currentFormat = 1
	currentMatrix = 1
	currentKeyID  = 1

	defaultBlock = 128 << 10
	minBlock     = 64
	maxBlock     = 1 << 20
	tagSize      = 16
)

// A Layout records all that shapes a stripe's chunks, and is stored with the
// stripe. Its arithmetic is defined only if it passes Check, so check one that
// was read from outside. A size is always that of the stripe's plaintext.
type Layout struct {
	Format uint8  // version of the chunk format
	K      uint8  // chunks of data
	M      uint8  // chunks of redundancy
	Matrix uint8  // which coding matrix made the redundancy
	KeyID  uint8  // which master key sealed the blocks
	Block  uint32 // plaintext bytes in a block of a full row
}

// NewLayout returns the current layout for k chunks of data and m of
// redundancy. It needs k ≥ 1, m ≥ 0 and k+m ≤ MaxChunks.
func NewLayout(k, m int) (Layout, error) {
	if err := checkCounts(k, m); err != nil {
		return Layout{}, err
	}
	return Layout{
		Format: currentFormat,
		K:      uint8(k),
		M:      uint8(m),
		Matrix: currentMatrix,
		KeyID:  currentKeyID,
		Block:  defaultBlock,
	}, nil
}

// Check reports why this version cannot use the layout, or nil if it can.
func (l Layout) Check() error {
	// The format comes first, since a newer one may redefine the other fields.
	if err := checkVersion("chunk format", l.Format, currentFormat); err != nil {
		return err
	}
	if err := checkVersion("coding matrix", l.Matrix, currentMatrix); err != nil {
		return err
	}
	if err := checkVersion("key id", l.KeyID, currentKeyID); err != nil {
		return err
	}
	if l.Block < minBlock || l.Block > maxBlock {
		return fmt.Errorf("stripe layout: the block size is %d bytes, and must be from %d to %d", l.Block, minBlock, maxBlock)
	}
	return checkCounts(int(l.K), int(l.M))
}

func checkVersion(name string, got, newest uint8) error {
	switch {
	case got == 0:
		return errors.New("stripe layout: the " + name + " is not set")
	case got > newest:
		return fmt.Errorf("stripe layout: %s %d is newer than this version knows (%d); upgrade holdfast", name, got, newest)
	}
	return nil
}

func checkCounts(k, m int) error {
	switch {
	case k < 1:
		return fmt.Errorf("stripe layout: k is %d, and must be at least 1", k)
	case m < 0:
		return fmt.Errorf("stripe layout: m is %d, and must be at least 0", m)
	case m > MaxChunks-k:
		return fmt.Errorf("stripe layout: k+m is %d+%d, and must be at most %d", k, m, MaxChunks)
	}
	return nil
}

// Chunks returns the number of chunks in a stripe, k+m.
func (l Layout) Chunks() int { return int(l.K) + int(l.M) }

// Quorum returns how many chunks a put must store before it may succeed: one
// more than a read needs, where the layout has that many.
func (l Layout) Quorum() int { return min(l.Chunks(), int(l.K)+1) }

// Rows returns the number of rows in a stripe. An empty stripe has none.
func (l Layout) Rows(size int64) int64 {
	if size <= 0 {
		return 0
	}
	return l.RowAt(size-1) + 1
}

// RowAt returns the row that holds the plaintext byte at offset.
func (l Layout) RowAt(offset int64) int64 { return offset / l.rowSize() }

// ChunkSize returns the sealed size of each of a stripe's chunks.
func (l Layout) ChunkSize(size int64) int64 {
	rows := l.Rows(size)
	if rows == 0 {
		return 0
	}
	return l.ChunkOffset(size, rows-1) + int64(l.width(size, rows-1)) + tagSize
}

// ChunkOffset returns where a row's block starts in each chunk. For the row
// after the last, it returns ChunkSize.
func (l Layout) ChunkOffset(size, row int64) int64 {
	if row >= l.Rows(size) {
		return l.ChunkSize(size)
	}
	return row * (int64(l.Block) + tagSize)
}

// rowSize is the plaintext in a full row.
func (l Layout) rowSize() int64 { return int64(l.K) * int64(l.Block) }

// width is the length of each of a row's blocks before sealing.
func (l Layout) width(size, row int64) int {
	held := min(size-row*l.rowSize(), l.rowSize())
	return int((held + int64(l.K) - 1) / int64(l.K))
}
