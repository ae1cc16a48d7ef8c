package transfer

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/leases"
	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/sharding"
)

const (
	// stragglerWait is how long a write that has enough chunks waits for a node
	// that is behind the others.
	stragglerWait = 3 * time.Second
	// writeTimeout is how long a write that needs a node waits for it.
	writeTimeout = time.Minute
)

// Write stores the next stripe of r, under a lease, and mints its tokens in the
// same pass. It returns nil at the end of r. The stripe has a quorum of synced
// chunks, and holes where nodes failed; it is the caller's to commit.
func (m *Mover) Write(ctx context.Context, lease *leases.Lease, r io.Reader) (*catalog.Stripe, error) {
	codec, err := m.codec(m.shape.Layout)
	if err != nil {
		return nil, err
	}
	input := &io.LimitedReader{R: r, N: sharding.MaxStripe}
	enc := codec.Encode(input)
	row, err := enc.Next()
	if errors.Is(err, io.EOF) {
		return nil, nil
	} else if err != nil {
		return nil, err
	}

	// The points are drawn before the size is known, for the largest it can be.
	st := &catalog.Stripe{ID: enc.ID(), Shape: m.shape, Size: sharding.MaxStripe, Chunks: make(catalog.Chunks, m.shape.Layout.Chunks())}
	if row.Last {
		st.Size = int64(row.Size)
	}
	points := Draw(m.shape, NextLot(st))
	w := &writing{Mover: m, lease: lease, stripe: st, hashes: []*fingerprint.Hash{fingerprint.New(m.shape.Family, points...)}}
	for len(w.hashes) < len(st.Chunks) {
		w.hashes = append(w.hashes, w.hashes[0].Fork())
	}
	if row.Last {
		err = w.whole(ctx, row)
	} else {
		err = w.streamed(ctx, row, enc, input)
	}
	if err != nil {
		return nil, err
	}
	sums := make([][]uint64, len(w.hashes))
	for position, h := range w.hashes {
		sums[position] = h.Sums()
	}
	lot := NextLot(st)
	st.Tokens, st.Lot = catalog.Tokens(m.Mint(st, points[:lot], sums)), uint16(lot)
	return st, nil
}

// writing is one stripe on its way to the nodes.
type writing struct {
	*Mover
	lease    *leases.Lease
	stripe   *catalog.Stripe
	hashes   []*fingerprint.Hash // by position, holes too
	failures []error
}

// fail notes a node that did not take its chunk.
func (w *writing) fail(node catalog.NodeID, err error) {
	w.roster.Shun(node)
	w.failures = append(w.failures, err)
}

var errTooSlow = errors.New("too slow")

func (w *writing) tooSlow(node catalog.NodeID) {
	w.fail(node, fmt.Errorf("node %s: %w", w.roster.Name(node), errTooSlow))
}

// short explains a stripe that got fewer chunks than its quorum.
func (w *writing) short(ctx context.Context, stored int) error {
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	// Another attempt will choose other nodes, if there are any.
	layout, code := w.shape.Layout, api.Unavailable
	reasons, full := make([]string, len(w.failures)), 0
	for i, err := range w.failures {
		if reasons[i] = err.Error(); errors.Is(err, nodeapi.ErrFull) {
			full++
		}
	}
	willing := 0
	for n := range w.catalog.View().Members() {
		if s := w.roster.State(n.ID); s.Up && !s.Slow() {
			willing++
		}
	}
	if willing < layout.Quorum() {
		if code = api.TooFewNodes; full > 0 && full == len(w.failures) {
			code = api.Full
		}
	}
	return code.Errorf(`%d nodes took their chunks, and a %d+%d stripe needs %d (%s); nothing was stored`,
		stored, layout.K, layout.M, layout.Quorum(), strings.Join(reasons, "; "))
}
