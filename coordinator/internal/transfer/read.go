package transfer

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/sharding"
)

const (
	// hedgeAfter is how much waiting a read bears before it asks further nodes.
	hedgeAfter = 750 * time.Millisecond
	// readTimeout is how long it waits for a row when no node is left to ask.
	readTimeout = 10 * time.Second
)

// Read writes the bytes [from, to) of a stripe to w. Each row takes the first k
// blocks that verify, so it gets past any m bad or slow nodes, and past more if
// their damage is in different rows.
func (m *Mover) Read(ctx context.Context, st *catalog.Stripe, w io.Writer, from, to int64) error {
	layout := st.Shape.Layout
	g := &gathering{Mover: m, stripe: st, end: layout.RowAt(to-1) + 1}
	return g.run(ctx, layout.RowAt(from), func(blocks []*sharding.Block) error {
		return g.decoder.WriteRow(w, blocks, from, to)
	})
}

// Rebuild writes the sealed chunk of each position in outputs, byte for byte the
// original, from verified blocks. It returns the bytes that it read.
func (m *Mover) Rebuild(ctx context.Context, st *catalog.Stripe, outputs map[int]io.Writer) (int64, error) {
	g := &gathering{Mover: m, stripe: st, end: st.Shape.Layout.Rows(st.Size), pace: &m.pace.Pace, last: outputs}
	err := g.run(ctx, 0, func(blocks []*sharding.Block) error {
		for position, w := range outputs {
			if err := g.decoder.Reseal(w, blocks, position); err != nil {
				return err
			}
		}
		return nil
	})
	return g.received.Load(), err
}

// gathering collects k blocks for each row in a range.
type gathering struct {
	*Mover
	stripe *catalog.Stripe
	end    int64
	pace   *nodeapi.Pace     // nil for a user's read
	last   map[int]io.Writer // positions to turn to last

	decoder  *sharding.Decoder
	sources  []*source     // by position; they stand at the next row
	patience time.Duration // left before further nodes are asked
	fetches  sync.WaitGroup
	received atomic.Int64
}

type fetched struct {
	source *source
	block  *sharding.Block
	err    error
}

func (g *gathering) run(ctx context.Context, first int64, use func([]*sharding.Block) error) (err error) {
	if g.decoder, err = g.Mover.decoder(g.stripe); err != nil {
		return err
	}
	g.sources, g.patience = make([]*source, len(g.stripe.Chunks)), hedgeAfter
	defer g.fetches.Wait()
	defer func() {
		for _, s := range g.sources {
			g.retire(s)
		}
	}()
	blocks := make([]*sharding.Block, len(g.stripe.Chunks))
	for row := first; row < g.end && err == nil; row++ {
		if err = g.gather(ctx, row, blocks); err == nil {
			err = use(blocks)
		}
		for position, b := range blocks {
			b.Release()
			blocks[position] = nil
		}
	}
	return err
}

func (g *gathering) retire(s *source) {
	if s != nil {
		s.close()
		g.received.Add(s.received)
	}
}

// candidates orders the positions by how likely they are to serve. Among equals,
// those that hold plain data come first, since they need no decoding.
func (g *gathering) candidates() []int {
	ranks, order := make([]int, len(g.stripe.Chunks)), make([]int, 0, len(g.stripe.Chunks))
	for position, c := range g.stripe.Chunks {
		if c.Hole() {
			continue
		}
		order = append(order, position)
		if g.sources[position] != nil {
			continue
		}
		switch state := g.roster.State(c.Node); {
		case state.Seen && !state.Up:
			ranks[position] = 4
		case !c.Usable() || g.last[position] != nil:
			ranks[position] = 3
		case state.Slow():
			ranks[position] = 2
		default:
			ranks[position] = 1
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(ranks[a], ranks[b]) })
	return order
}

// allowance is the time that a block may take without using up any patience.
func (g *gathering) allowance() time.Duration {
	block := g.stripe.Shape.Layout.ChunkOffset(g.stripe.Size, 1)
	if g.pace != nil {
		return g.Mover.pace.Deadline(1, block) - g.Mover.pace.Timeout
	}
	return time.Duration(block) * time.Second / slowestDisk
}

// gather fills blocks with k of one row.
func (g *gathering) gather(ctx context.Context, row int64, blocks []*sharding.Block) error {
	need, untried := int(g.stripe.Shape.Layout.K), g.candidates()
	results := make(chan fetched, len(untried))
	var pending []*source
	var failures []fetched
	ask := func(n int) {
		for ; n > 0 && len(untried) > 0; n, untried = n-1, untried[1:] {
			s := g.sources[untried[0]]
			if g.sources[untried[0]] = nil; s == nil {
				s = g.source(ctx, g.stripe, g.decoder, untried[0], g.end, g.pace)
			}
			pending = append(pending, s)
			go func() {
				block, err := s.block(row, nil)
				results <- fetched{s, block, err}
			}()
		}
	}
	defer func() { g.abandon(pending, results) }()

	started, allowance := time.Now(), g.allowance()
	timer := time.NewTimer(g.patience + allowance)
	defer timer.Stop()
	hedged := false
	for ask(need); need > 0; {
		if len(pending) == 0 {
			return g.unreadable(need, failures, nil)
		}
		select {
		case r := <-results:
			pending = slices.DeleteFunc(pending, func(s *source) bool { return s == r.source })
			if r.err == nil {
				blocks[r.source.position], g.sources[r.source.position] = r.block, r.source
				need--
				continue
			}
			g.retire(r.source)
			if ctx.Err() != nil {
				return context.Cause(ctx)
			}
			failures = append(failures, r)
			g.Report(g.stripe, r.source.position, FaultOf(r.err))
			g.roster.Shun(g.stripe.Chunks[r.source.position].Node)
			ask(1)
		case <-timer.C:
			if len(untried) == 0 && time.Since(started) > readTimeout+allowance {
				if !g.roster.StalledSince(started) {
					return g.unreadable(need, failures, pending)
				}
				started = time.Now()
			}
			ask(need)
			hedged = true
			timer.Reset(hedgeAfter)
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
	if g.patience = min(hedgeAfter, g.patience+allowance-time.Since(started)); hedged {
		g.patience = hedgeAfter
	}
	return nil
}

// abandon ends the fetches that lost the race for a row.
func (g *gathering) abandon(pending []*source, results <-chan fetched) {
	for _, s := range pending {
		if s.ctx.Err() == nil {
			g.roster.Shun(g.stripe.Chunks[s.position].Node)
		}
		s.cancel()
		g.fetches.Go(func() {
			r := <-results
			r.block.Release()
			g.retire(r.source)
		})
	}
}

func (g *gathering) unreadable(need int, failures []fetched, stalled []*source) error {
	var faults []string
	for _, f := range failures {
		what := fmt.Sprintf("did not answer (%v)", f.err)
		switch FaultOf(f.err) {
		case catalog.BadRead:
			what = "sent wrong bytes"
		case catalog.Missing:
			what = "lacks its chunk"
		}
		faults = append(faults, g.roster.Name(g.stripe.Chunks[f.source.position].Node)+" "+what)
	}
	for _, s := range stalled {
		faults = append(faults, g.roster.Name(g.stripe.Chunks[s.position].Node)+" has stalled")
	}
	slices.SortFunc(faults, strings.Compare)
	k := int(g.stripe.Shape.Layout.K)
	return api.Unreadable.Errorf(`stripe %s needs %d good chunks and has %d: %s; see "holdfast status"`, g.stripe.ID, k, k-need, strings.Join(faults, ", "))
}
