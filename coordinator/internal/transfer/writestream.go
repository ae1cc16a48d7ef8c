package transfer

import (
	"context"
	"errors"
	"io"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/sharding"
)

const (
	// rowsAhead is how far the quickest node may run ahead of the slowest.
	rowsAhead = 4
	// slowestLink is the rate below which a node that keeps the rest waiting
	// runs out of their patience.
	slowestLink = 2 << 20
	lookEvery   = 50 * time.Millisecond
	// screenWait is how long a node has to answer a ping before a stream.
	screenWait = time.Second
	// streamRoom is the free space that a stream, whose size is not known, asks of
	// a node when too few have room for the largest stripe.
	streamRoom = 1 << 20
)

// sharedRow is released by the last sink that is done with it.
type sharedRow struct {
	*sharding.Row
	users atomic.Int32
}

// sink hashes one position's blocks and, unless it is a hole, sends them on.
type sink struct {
	placement catalog.Placement
	rows      chan *sharedRow
	cancel    context.CancelFunc
	failed    atomic.Bool
	err       error         // read only once done is closed
	done      chan struct{} // closed when the chunk is synced or has failed
	debt      time.Duration // how long it alone has kept the stripe waiting
}

// streamed writes a stripe of several rows in bounded memory.
func (w *writing) streamed(ctx context.Context, row *sharding.Row, enc *sharding.Encoder, input *io.LimitedReader) error {
	nodes, err := w.screened(ctx)
	if err != nil {
		row.Release()
		return err
	}
	sinks := make([]*sink, len(w.stripe.Chunks))
	for position := range sinks {
		sending, cancel := context.WithCancel(ctx)
		s := &sink{rows: make(chan *sharedRow, rowsAhead), cancel: cancel, done: make(chan struct{})}
		if position < len(nodes) {
			s.placement = w.lease.Place(nodes[position])
		}
		s.failed.Store(s.placement.Hole())
		sinks[position] = s
		go w.drain(sending, position, s)
	}

	err = w.feed(ctx, sinks, row, enc, input)
	for _, s := range sinks {
		close(s.rows)
	}
	if err == nil {
		w.awaitSyncs(ctx, sinks)
	}
	stored := 0
	for position, s := range sinks {
		wanted := err == nil || s.failed.Load()
		s.cancel()
		<-s.done
		switch {
		case s.placement.Hole():
		case s.err == nil:
			w.stripe.Chunks[position] = s.placement.Chunk()
			stored++
		case !wanted || ctx.Err() != nil:
			stored++ // it was not the node that gave up
		case errors.Is(s.err, errTooSlow):
			w.tooSlow(s.placement.Node)
		default:
			w.fail(s.placement.Node, s.err)
		}
	}
	if ctx.Err() != nil || stored < w.shape.Layout.Quorum() {
		return w.short(ctx, stored)
	}
	return err
}

// screened picks nodes that answer a ping now. A stream cannot be sent again,
// so it should not start towards a node that died a moment ago.
func (w *writing) screened(ctx context.Context) ([]catalog.NodeID, error) {
	var avoid []catalog.NodeID
	room, s := w.stripe.ChunkSize(), len(w.stripe.Chunks)
	if len(w.Choose(Wish{Count: s, Room: room})) < s {
		room = streamRoom
	}
	for {
		nodes, err := w.chooseAll(ctx, room, avoid)
		if err != nil {
			return nil, err
		}
		// Where there is no spare node, a late answer is better than a hole.
		patience := 3 * screenWait
		if len(w.Choose(Wish{Count: 1, Room: room, Holders: nodes, Avoid: avoid})) > 0 {
			patience = screenWait
		}
		brief, cancel := context.WithTimeout(ctx, patience)
		up := make([]bool, len(nodes))
		var pings sync.WaitGroup
		for i, node := range nodes {
			pings.Go(func() { up[i] = w.roster.Ping(brief, node) })
		}
		pings.Wait()
		cancel()
		if !slices.Contains(up, false) {
			return nodes, nil
		}
		for i, node := range nodes {
			// One that is late only once is used last, and not ruled out.
			if !up[i] && (patience > screenWait || w.roster.State(node).Slow()) && w.roster.State(node).Up {
				avoid = append(avoid, node)
			} else if !up[i] {
				w.roster.Shun(node)
			}
		}
		if ctx.Err() != nil {
			return nil, context.Cause(ctx)
		}
	}
}

func (w *writing) drain(ctx context.Context, position int, s *sink) {
	defer close(s.done)
	var send func(*sharedRow) error
	if !s.placement.Hole() {
		upload := w.roster.Client(s.placement.Node).Upload(ctx, s.placement.ID(w.stripe.ID, position), nil)
		defer upload.Abort()
		send = func(row *sharedRow) error {
			_, err := upload.Write(row.Blocks[position])
			if err == nil && row.Last {
				err = upload.Commit()
			}
			return err
		}
	}
	complete := false
	for row := range s.rows {
		_, _ = w.hashes[position].Write(row.Blocks[position])
		if send != nil && s.err == nil {
			if s.err = send(row); s.err != nil {
				s.failed.Store(true)
			}
			complete = s.err == nil && row.Last
		}
		if row.users.Add(-1) == 0 {
			row.Release()
		}
	}
	if !complete && (s.err == nil || ctx.Err() != nil) {
		s.err = errTooSlow
	}
}

func alive(sinks []*sink) (n int) {
	for _, s := range sinks {
		if !s.failed.Load() {
			n++
		}
	}
	return n
}

// feed hands every row to every sink.
func (w *writing) feed(ctx context.Context, sinks []*sink, row *sharding.Row, enc *sharding.Encoder, input *io.LimitedReader) (err error) {
	layout, atStart := w.shape.Layout, alive(sinks)
	look := time.NewTicker(lookEvery)
	defer look.Stop()
	for w.stripe.Size = 0; err == nil; row, err = enc.Next() {
		shared, last := &sharedRow{Row: row}, row.Last
		shared.users.Store(int32(len(sinks)))
		w.stripe.Size += int64(row.Size)
		for _, s := range sinks {
			w.offer(sinks, s, shared, look.C)
		}
		switch n := alive(sinks); {
		case ctx.Err() != nil || n < layout.Quorum():
			return io.ErrClosedPipe // the caller knows why
		case last:
			return nil
		case n < atStart:
			// End the stripe here if the next one can have more chunks again.
			if atStart = n; w.hasSpare(sinks) {
				input.N = 0
			}
		}
	}
	return err
}

// hasSpare reports whether a node that has not failed lately could join a stripe.
func (w *writing) hasSpare(sinks []*sink) bool {
	wish := Wish{Count: 1, Room: streamRoom}
	for _, s := range sinks {
		wish.Avoid = append(wish.Avoid, s.placement.Node)
	}
	return slices.ContainsFunc(w.Choose(wish), func(n catalog.NodeID) bool { return !w.roster.State(n).Slow() })
}

// offer queues a row, and drops the sink's node if it has used up its patience.
func (w *writing) offer(sinks []*sink, s *sink, row *sharedRow, look <-chan time.Time) {
	layout := w.shape.Layout
	s.debt = max(0, s.debt-time.Duration(layout.Block)*time.Second/slowestLink)
	for waited := time.Duration(0); ; waited += lookEvery {
		select {
		case s.rows <- row:
			return
		case <-look:
		}
		idle := 0
		for _, other := range sinks {
			if !other.failed.Load() && len(other.rows) == 0 {
				idle++
			}
		}
		if idle >= layout.Quorum() {
			s.debt += lookEvery
		}
		if s.debt > stragglerWait || waited > writeTimeout || !s.placement.Hole() && waited > stragglerWait && !w.roster.State(s.placement.Node).Up {
			s.failed.Store(true)
			s.cancel()
		}
	}
}

// awaitSyncs waits for all sinks, but for stragglers only a while longer than a
// quorum took.
func (w *writing) awaitSyncs(ctx context.Context, sinks []*sink) {
	started := time.Now()
	limit := time.NewTimer(writeTimeout)
	defer limit.Stop()
	ended := make(chan *sink, len(sinks))
	for _, s := range sinks {
		go func() { <-s.done; ended <- s }() // the caller ends every sink
	}
	synced := 0
	for range sinks {
		select {
		case s := <-ended:
			if !s.failed.Load() {
				if synced++; synced == w.shape.Layout.Quorum() {
					limit.Reset(stragglerWait + 2*time.Since(started))
				}
			}
		case <-limit.C:
			return
		case <-ctx.Done():
			return
		}
	}
}
