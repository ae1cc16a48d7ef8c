package chaos

import (
	"context"
	"errors"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/chaos/ledger"
	"github.com/holdfast/holdfast/internal/chaos/workload"
	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// target is an object of one stripe, whose first n chunks a fault is to harm.
type target struct {
	key    workload.Key
	chunks []ledger.Chunk
	n      int
}

func (t target) victims() []ledger.Chunk { return t.chunks[:t.n] }

// aim picks n chunks of an object.
func (s *scene) aim(ctx context.Context, key workload.Key, n int) (target, error) {
	chunks, err := s.chunksOf(ctx, key)
	return target{key, chunks, n}, err
}

// cornered calls do while so many of the other holders refuse to serve the stripe
// that only k-1 are left. No read then gets round the victims, and no repair can
// replace them, however the timing falls.
func (s *scene) cornered(t target, do func() error) error {
	defer s.work.Excuse()()
	for _, c := range t.chunks[t.n : spareChunks+1] {
		defer s.behave(c.Node, cheat.Behaviour{Reads: cheat.RefuseReads, Only: func(id nodeapi.ChunkID) bool { return id.String() == c.ID }})()
	}
	return do()
}

// readHarmed calls harm, and then has a get meet the victims. The get may fail,
// and must give no wrong byte.
func (s *scene) readHarmed(ctx context.Context, t target, harm func() error) error {
	return s.cornered(t, func() error {
		if err := harm(); err != nil {
			return err
		}
		return s.await(ctx, progress, "a read of the damage", func(ctx context.Context) error {
			err := s.work.Get(ctx, t.key)
			if wrong := s.work.History().WrongBytes(); wrong != nil {
				return integrity.failf("%s", wrong[0])
			} else if errors.Is(err, client.ErrUnreadable) {
				return nil
			}
			return err
		})
	})
}
