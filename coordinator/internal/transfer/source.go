package transfer

import (
	"context"
	"errors"
	"io"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/sharding"
)

// source reads one chunk's blocks in order, from some row up to end.
type source struct {
	ctx      context.Context
	cancel   context.CancelFunc
	client   *nodeapi.Client
	pace     *nodeapi.Pace
	stripe   *catalog.Stripe
	decoder  *sharding.Decoder
	position int
	end      int64
	body     io.ReadCloser
	received int64
}

func (m *Mover) source(ctx context.Context, st *catalog.Stripe, d *sharding.Decoder, position int, end int64, pace *nodeapi.Pace) *source {
	ctx, cancel := context.WithCancel(ctx)
	return &source{ctx: ctx, cancel: cancel, client: m.roster.Client(st.Chunks[position].Node), pace: pace, stripe: st, decoder: d, position: position, end: end}
}

// block reads and verifies the next block, which is that of row.
func (s *source) block(row int64, tap io.Writer) (*sharding.Block, error) {
	st, layout := s.stripe, s.stripe.Shape.Layout
	if s.body == nil {
		from := layout.ChunkOffset(st.Size, row)
		body, err := s.client.Read(s.ctx, st.ChunkID(s.position), st.ChunkSize(), from, layout.ChunkOffset(st.Size, s.end)-from, s.pace)
		if err != nil {
			return nil, err
		}
		s.body = body
	}
	return s.decoder.ReadBlock(s, s.position, row, tap)
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.body.Read(p)
	s.received += int64(n)
	return n, err
}

// close must not be called while block runs; cancel ends that.
func (s *source) close() {
	if s.body != nil {
		s.body.Close()
	}
	s.cancel()
}

// all reads and verifies the whole chunk, and gives its sealed bytes to tap.
// They may include a block that then fails.
func (s *source) all(tap io.Writer) error {
	defer s.close()
	for row := range s.end {
		block, err := s.block(row, tap)
		if err != nil {
			return err
		}
		block.Release()
	}
	return nil
}

// FaultOf says what a failed read proves about the chunk. A time-out or a broken
// connection proves nothing.
func FaultOf(err error) catalog.Fault {
	switch {
	case errors.Is(err, sharding.ErrDamaged):
		return catalog.BadRead
	case errors.Is(err, nodeapi.ErrMissing):
		return catalog.Missing
	}
	return catalog.Sound
}
