package transfer

import (
	"context"
	"fmt"
	"io"
	"sync"
	"time"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// delivery is one chunk on its way to a new holder. A holder that fails does not
// stop the other deliveries of the stripe.
type delivery struct {
	move   catalog.Move
	client *nodeapi.Client
	upload *nodeapi.Upload
	point  uint64
	hash   *fingerprint.Hash
	stall  *time.Timer // cancels the upload
	// The holder may keep us waiting for grace at a time, and for budget in all.
	grace, budget time.Duration
	err           error
}

func (d *delivery) Write(p []byte) (int, error) {
	_, _ = d.hash.Write(p)
	if d.err == nil {
		started := time.Now()
		d.stall.Reset(min(d.grace, d.budget))
		_, d.err = d.upload.Write(p)
		d.stall.Stop()
		d.budget -= time.Since(started)
	}
	return len(p), nil
}

// Deliver writes chunks of a stripe to new places, and has each new holder answer
// a fresh challenge. It returns an error for each move whose holder failed, or
// one for all if the chunks could not be had. The moves are the caller's to commit.
//
// A single sound chunk is copied from its holder if that works. Anything else is
// rebuilt from k verified blocks a row.
func (m *Mover) Deliver(ctx context.Context, st *catalog.Stripe, moves []catalog.Move, fresh func(catalog.NodeID) catalog.Placement) ([]error, error) {
	position := moves[0].From.Position
	if c := st.Chunks[position]; len(moves) == 1 && c.Usable() && m.willing(c.Node) {
		errs, err := m.deliver(ctx, st, moves, func(ctx context.Context, outputs map[int]io.Writer) error {
			ctx, cancel := context.WithTimeout(ctx, 2*m.pace.Deadline(1, st.ChunkSize())) // for both ends
			defer cancel()
			return m.copyChunk(ctx, st, position, outputs[position])
		})
		if err == nil || ctx.Err() != nil {
			return errs, err
		}
		m.Report(st, position, FaultOf(err))
		m.roster.Shun(c.Node)
		moves[0].To = fresh(moves[0].To.Node)
	}
	return m.deliver(ctx, st, moves, func(ctx context.Context, outputs map[int]io.Writer) error {
		_, err := m.Rebuild(ctx, st, outputs)
		return err
	})
}

// willing reports whether to copy from a node. An excluded one has reason to drag
// out its own emptying.
func (m *Mover) willing(node catalog.NodeID) bool {
	n, state := m.catalog.View().Node(node), m.roster.State(node)
	return state.Up && !state.Slow() && !n.Retired && n.Record.Standing != collusion.Excluded
}

func (m *Mover) deliver(ctx context.Context, st *catalog.Stripe, moves []catalog.Move, fill func(context.Context, map[int]io.Writer) error) ([]error, error) {
	whole := m.pace.Deadline(1, st.ChunkSize())
	limit := whole*time.Duration(len(moves)) + m.pace.Deadline(1, crowding*st.ChunkSize()) + readTimeout
	deliveries, outputs := make([]*delivery, len(moves)), map[int]io.Writer{}
	for i, move := range moves {
		sending, cancel := context.WithCancel(ctx)
		defer cancel()
		d := &delivery{move: move, client: m.roster.Client(move.To.Node), point: st.Shape.Family.Draw(), grace: m.pace.Deadline(1, 8<<20), budget: whole}
		d.hash, d.stall = fingerprint.New(st.Shape.Family, d.point), time.AfterFunc(limit, cancel)
		defer d.stall.Stop()
		d.upload = d.client.Upload(sending, move.To.ID(st.ID, move.From.Position), &m.pace.Pace)
		defer d.upload.Abort()
		deliveries[i], outputs[move.From.Position] = d, d
	}
	filling, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	if err := fill(filling, outputs); err != nil {
		return nil, err
	}

	errs := make([]error, len(moves))
	var checks sync.WaitGroup
	for i, d := range deliveries {
		checks.Go(func() {
			if errs[i] = m.confirm(ctx, st, d, whole); errs[i] != nil && ctx.Err() == nil {
				m.roster.Shun(d.move.To.Node)
			}
		})
	}
	checks.Wait()
	return errs, nil
}

// confirm ends an upload, and challenges the new holder at a point that was
// drawn for this alone.
func (m *Mover) confirm(ctx context.Context, st *catalog.Stripe, d *delivery, limit time.Duration) error {
	if d.err != nil {
		return d.err
	}
	d.stall.Reset(limit)
	if err := d.upload.Commit(); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	challenge := nodeapi.Challenge{ID: d.move.To.ID(st.ID, d.move.From.Position), Length: st.ChunkSize(), Family: st.Shape.Family, Point: d.point}
	answers, _, err := d.client.Challenge(ctx, []nodeapi.Challenge{challenge}, m.pace.Pace)
	if answers[0] == (nodeapi.Answer{Outcome: nodeapi.Answered, Value: d.hash.Sum64()}) {
		return nil
	} else if err != nil {
		return err
	}
	return fmt.Errorf("node %s took a chunk and then failed its challenge", m.roster.Name(d.move.To.Node))
}
