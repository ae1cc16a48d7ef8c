package reclaim

import (
	"context"
	"iter"
	"slices"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/internal/step"
)

// mark calls Trash or Untrash for any number of chunks.
func mark(ctx context.Context, call func(context.Context, []nodeapi.ChunkID) error, ids []nodeapi.ChunkID) error {
	for batch := range slices.Chunk(ids, nodeapi.MaxBatch) {
		brief, cancel := context.WithTimeout(ctx, callTimeout)
		err := call(brief, batch)
		if cancel(); err != nil {
			return err
		}
	}
	return nil
}

// trashReleased tells a node of the chunks that the catalog has let go, and
// counts them. Those of a node that is away wait for it.
func (r *Reclaimer) trashReleased(ctx context.Context, n *catalog.Node) int64 {
	view := r.catalog.View()
	gone := view.Gone(n)
	if !gone && !r.roster.Up(n.ID) {
		return 0
	}
	var trashed int64
	for batch := range batches(view.Released(n.ID)) {
		var err error
		if !gone {
			err = mark(ctx, r.roster.Client(n.ID).Trash, batch)
		}
		if err == nil {
			step.ReleaseTrashed.Reach(r.log)
			_, err = r.catalog.ApplyHere(ctx, &catalog.Command{Trashed: &catalog.Trashed{Node: n.ID, Chunks: batch}})
		}
		if err != nil {
			r.log.Debug("cannot trash released chunks", "node", n.Name, "error", err)
			break
		}
		trashed += int64(len(batch))
	}
	return trashed
}

// batches yields ids a request's worth at a time, since there may be millions.
func batches(ids iter.Seq[nodeapi.ChunkID]) iter.Seq[[]nodeapi.ChunkID] {
	return func(yield func([]nodeapi.ChunkID) bool) {
		var batch []nodeapi.ChunkID
		for id := range ids {
			if batch = append(batch, id); len(batch) == nodeapi.MaxBatch {
				if !yield(batch) {
					return
				}
				batch = nil
			}
		}
		if batch != nil {
			yield(batch)
		}
	}
}
