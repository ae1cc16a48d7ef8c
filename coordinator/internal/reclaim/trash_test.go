package reclaim

import (
	"slices"
	"testing"

	"github.com/holdfast/holdfast/internal/nodeapi"
)

func TestBatchesHoldEveryChunkOnce(t *testing.T) {
	for _, n := range []int{0, 1, nodeapi.MaxBatch, 2*nodeapi.MaxBatch + 1} {
		ids := make([]nodeapi.ChunkID, n)
		for i := range ids {
			ids[i].Serial = uint32(i)
		}
		got, want := slices.Collect(batches(slices.Values(ids))), slices.Collect(slices.Chunk(ids, nodeapi.MaxBatch))
		if !slices.EqualFunc(got, want, slices.Equal) {
			t.Errorf("%d chunks come in %d batches, or in the wrong ones", n, len(got))
		}
	}
}
