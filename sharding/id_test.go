package sharding

import (
	"bytes"
	"encoding/binary"
	"testing"
)

// Each id must be new in both halves, whether or not it follows the one before.
func TestOnlySmallStripesComeInRuns(t *testing.T) {
	const largest = 2 * (smallChunk - tagSize - 1)
	for _, c := range []struct{ size, stripes, runs int }{{1, 2*runLength + 1, 3}, {largest, 20, 1}, {largest + 1, 20, 20}, {1 << 20, 20, 20}} {
		codec, plain := newCodec(t, layoutOf(t, 2, 1, defaultBlock)), noise(c.size)
		halves, runs := map[[8]byte]bool{}, 0
		var last [16]byte
		for range c.stripes {
			e := codec.Encode(bytes.NewReader(plain))
			row, err := e.Next()
			must(t, err)
			id := e.ID()
			_, err = codec.Decode(id, int64(c.size)).ReadBlock(bytes.NewReader(row.Blocks[0]), 0, 0, nil)
			must(t, err)
			row.Release()
			if binary.BigEndian.Uint64(id[:]) != binary.BigEndian.Uint64(last[:])+1 {
				runs++
			}
			halves[[8]byte(id[:8])], halves[[8]byte(id[8:])], last = true, true, id
		}
		if runs != c.runs || len(halves) != 2*c.stripes {
			t.Errorf("%d stripes of %d bytes make %d runs, not %d, with %d distinct halves of ids", c.stripes, c.size, runs, c.runs, len(halves))
		}
	}
}
