package chaos

import (
	"context"
	"slices"
	"sync"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/chaos/ledger"
	"github.com/holdfast/holdfast/internal/chaos/workload"
	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// behave makes a node misbehave in a way that excuses no accusation.
func (s *scene) behave(node string, b cheat.Behaviour) (reform func()) {
	s.proxies[node].Behave(b)
	return func() { s.proxies[node].Behave(cheat.Behaviour{}) }
}

// lie makes a node cheat, and enters each request that it bends in the ledger.
// It bends none after reform, which returns the chunks concerned.
func (s *scene) lie(node string, b cheat.Behaviour) (reform func() []ledger.Chunk) {
	var mu sync.Mutex
	var bent []ledger.Chunk
	only, over := b.Only, false
	b.Only = func(id nodeapi.ChunkID) bool {
		mu.Lock()
		defer mu.Unlock()
		if over || only != nil && !only(id) {
			return false
		}
		c := ledger.Chunk{Node: node, ID: id.String()}
		if s.ledger.Lie(time.Now(), c); !slices.Contains(bent, c) {
			bent = append(bent, c)
		}
		return true
	}
	honest := s.behave(node, b)
	return func() []ledger.Chunk {
		honest()
		mu.Lock()
		defer mu.Unlock()
		over = true
		return bent
	}
}

// pickHolders prefers nodes that hold chunks, since earlier faults may have
// emptied some. It also returns the catalog.
func (s *scene) pickHolders(ctx context.Context, n int) ([]string, ledger.Catalog, error) {
	catalog, err := s.catalog(ctx)
	var holding, empty []string
	for _, node := range s.pick(len(s.nodes)) {
		if len(catalog.Chunks(node)) > 0 {
			holding = append(holding, node)
		} else {
			empty = append(empty, node)
		}
	}
	return append(holding, empty...)[:n], catalog, err
}

// liars has nodes answer every challenge wrongly. All their chunks must be named.
func (s *scene) liars(ctx context.Context, behaviours ...cheat.Behaviour) error {
	nodes, catalog, err := s.pickHolders(ctx, len(behaviours))
	if err != nil {
		return err
	}
	s.say("%s", list(nodes))
	for i, node := range nodes {
		defer s.lie(node, behaviours[i])()
	}
	return s.expose(ctx, catalog.Chunks(nodes...))
}

// expose requires that chunks about which nodes lie are named, and do no harm.
func (s *scene) expose(ctx context.Context, chunks []ledger.Chunk) error {
	if err := s.expectNamed(ctx, chunks); err != nil {
		return err
	}
	if err := s.mustRead(ctx, workload.Cold()...); err != nil {
		return err
	}
	return sleep(ctx, s.hold/2)
}

// keepMost is a liar whose loss shows in reads too.
func (s *scene) keepMost(ctx context.Context) error {
	t, err := s.aim(ctx, s.coldKey(s.random.IntN(2) == 0), 1)
	if err != nil {
		return err
	}
	catalog, err := s.catalog(ctx)
	if err != nil {
		return err
	}
	node := t.chunks[0].Node
	s.say("%s", node)
	reform, err := s.lieInReads(ctx, t, cheat.KeepMost())
	defer reform()
	if err != nil {
		return err
	}
	return s.expose(ctx, catalog.Chunks(node))
}

// lieInReads makes the victims' nodes cheat, and has a get meet them. The caller
// must call reform, also after an error.
func (s *scene) lieInReads(ctx context.Context, t target, b cheat.Behaviour) (reform func(), err error) {
	var reforms []func() []ledger.Chunk
	err = s.readHarmed(ctx, t, func() error {
		for _, c := range t.victims() {
			reforms = append(reforms, s.lie(c.Node, b))
		}
		return nil
	})
	return func() {
		for _, reform := range reforms {
			reform()
		}
	}, err
}

// guess is r liars, which the tokens are sized for. The next two are r+1, and
// every holder of every stripe, with errors that are meant to cancel.
func (s *scene) guess(ctx context.Context) error { return s.liars(ctx, cheat.Random()) }

func (s *scene) colludeTwo(ctx context.Context) error { return s.liars(ctx, cheat.Collude(2)...) }

func (s *scene) colludeAll(ctx context.Context) error {
	byPosition := cheat.Collude(stripeChunks)
	all := cheat.Behaviour{Challenge: func(c nodeapi.Challenge, honest nodeapi.Answer) nodeapi.Answer {
		return byPosition[c.ID.Position].Challenge(c, honest)
	}}
	return s.liars(ctx, slices.Repeat([]cheat.Behaviour{all}, len(s.nodes))...)
}

// replay lets a node answer once for each chunk, and keep only that answer.
func (s *scene) replay(ctx context.Context) error {
	nodes, catalog, err := s.pickHolders(ctx, 1)
	if err != nil {
		return err
	}
	node := nodes[0]
	s.say("%s", node)
	b := cheat.Replay()
	var answered sync.Map
	replay := b.Challenge
	b.Challenge = func(c nodeapi.Challenge, honest nodeapi.Answer) nodeapi.Answer {
		a := replay(c, honest)
		if a.Outcome == nodeapi.Answered {
			answered.Store(c.ID.String(), true)
		}
		return a
	}
	defer s.lie(node, b)()
	if _, err := s.audit(ctx); err != nil {
		return err
	}
	return s.expectNamed(ctx, slices.DeleteFunc(catalog.Chunks(node), func(c ledger.Chunk) bool {
		_, kept := answered.Load(c.ID)
		return !kept
	}))
}

// frame has two holders of a stripe lie and two stay silent, so as to get a fifth
// named. The liars must be named, and the ledger shields the victim.
func (s *scene) frame(ctx context.Context) error {
	chunks, err := s.coldChunks(ctx, s.random.IntN(2) == 0)
	if err != nil {
		return err
	}
	var plot []int
	for _, c := range chunks[:paritySymbols+1] {
		plot = append(plot, int(idOf(c).Position))
	}
	liars, silent, victim := chunks[:2], chunks[2:paritySymbols], chunks[paritySymbols]
	s.say("%s lie and %s stay silent, to frame %s", list(holders(liars)), list(holders(silent)), victim.Node)
	b := cheat.Frame(stripeChunks, paritySymbols, plot...)
	b.Only = func(other nodeapi.ChunkID) bool { return other.Stripe == idOf(victim).Stripe }
	for _, c := range silent {
		defer s.behave(c.Node, cheat.Dodge(b.Only))()
	}
	for _, c := range liars {
		defer s.lie(c.Node, b)()
	}
	return s.expectNamed(ctx, liars)
}

// dropWrites has a node acknowledge chunks that it does not store.
func (s *scene) dropWrites(ctx context.Context) error {
	// A node that has just got a chunk is not one that puts avoid.
	if err := s.put(ctx, workload.Spare(0), 1000); err != nil {
		return err
	}
	chunks, err := s.chunksOf(ctx, workload.Spare(0))
	if err != nil {
		return err
	}
	node, started := chunks[0].Node, time.Now()
	s.say("%s", node)
	reform := s.lie(node, cheat.Behaviour{DropWrites: true})
	defer reform()
	for slot := range 3 {
		if err := s.put(ctx, workload.Spare(slot), workload.FileSize>>(4*slot)); err != nil {
			return err
		}
	}
	if err := sleep(ctx, s.hold/2); err != nil {
		return err
	}
	// The catalog is read once the puts that the node took part in have ended.
	bent := reform()
	s.work.Pause()()
	catalog, err := s.catalog(ctx)
	if err != nil {
		return err
	}
	disks, err := s.disks(ctx)
	if err != nil {
		return err
	}
	dropped := slices.DeleteFunc(bent, func(c ledger.Chunk) bool { _, held := disks[c]; return held })
	s.ledger.Damage(started, dropped...)
	live := catalog.Chunks(node)
	return s.expectNamed(ctx, slices.DeleteFunc(dropped, func(c ledger.Chunk) bool { return !slices.Contains(live, c) }))
}

// badReads has up to m nodes pass their audits and fail their reads. The objects
// must stay readable, and what the reads found must be named.
func (s *scene) badReads(ctx context.Context) error {
	t, err := s.aim(ctx, s.coldKey(s.random.IntN(2) == 0), s.upToSpare())
	if err != nil {
		return err
	}
	nodes, way := holders(t.victims()), s.random.IntN(4)
	b := cheat.Behaviour{Reads: []cheat.Reads{cheat.CorruptReads, cheat.MissingReads, cheat.RefuseReads, cheat.StallReads}[way]}
	s.say("%s %s", []string{"corrupt bytes from", "missing chunks on", "refusals from", "no bytes from"}[way], list(nodes))
	if b.Reads == cheat.CorruptReads || b.Reads == cheat.MissingReads {
		reform, err := s.lieInReads(ctx, t, b)
		defer reform()
		if err != nil {
			return err
		}
	} else {
		for _, node := range nodes {
			defer s.behave(node, b)()
		}
	}
	if err := s.mustRead(ctx, workload.Cold()...); err != nil {
		return err
	}
	if b.Reads != cheat.CorruptReads {
		return s.endure(ctx)
	}
	catalog, err := s.catalog(ctx)
	if err != nil {
		return err
	}
	for _, o := range catalog {
		for i, st := range o.Stripes {
			o.Stripes[i].Chunks = slices.DeleteFunc(st.Chunks, func(c api.Chunk) bool { return c.Damage == "" })
		}
	}
	return s.expectNamed(ctx, catalog.Chunks(nodes...))
}

// nuisance is a node whose chunks are intact, and whose answers are right if they
// come. If they never do, none of its chunks may pass.
func (s *scene) nuisance(ctx context.Context, b cheat.Behaviour) error {
	nodes, catalog, err := s.pickHolders(ctx, 1)
	if err != nil {
		return err
	}
	node := nodes[0]
	s.say("%s", node)
	defer s.behave(node, b)()
	if b.Stall || b.Unasked {
		if _, err := s.auditOf(ctx, catalog.Chunks(node)); err != nil {
			return err
		}
	} else if err := s.endure(ctx); err != nil {
		return err
	}
	return s.mustRead(ctx, workload.Cold()...)
}

func (s *scene) stall(ctx context.Context) error {
	return s.nuisance(ctx, cheat.Behaviour{Stall: true})
}

func (s *scene) flood(ctx context.Context) error {
	return s.nuisance(ctx, cheat.Behaviour{Flood: true})
}

func (s *scene) unasked(ctx context.Context) error {
	return s.nuisance(ctx, cheat.Behaviour{Unasked: true})
}

func (s *scene) trickle(ctx context.Context) error {
	return s.nuisance(ctx, cheat.Behaviour{Trickle: time.Duration(10+s.random.IntN(200)) * time.Millisecond})
}
