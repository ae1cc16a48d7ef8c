package catalog

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"time"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/sharding"
)

// failer is what testing.T and rapid.T have in common.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

// world is a catalog with four nodes and an open lease. Commands reach it through
// their encoding, as they do from the log.
type world struct {
	*State
	t       failer
	log     [][]byte
	lease   uint32
	serial  uint32
	stripes uint64
}

func newWorld(t failer) *world {
	w := &world{State: New(), t: t}
	w.must(Command{Lead: &Lead{}})
	for i := 1; i <= 4; i++ {
		w.must(Command{Enrol: &Enrol{Name: fmt.Sprint("n", i), Address: "127.0.0.1:1"}})
	}
	w.lease = uint32(w.must(Command{OpenLease: &OpenLease{}}).Number)
	return w
}

func (w *world) run(c Command) Result {
	w.t.Helper()
	c.Time = time.Date(2026, 1, 1, 0, 0, len(w.log), 0, time.UTC).UnixNano()
	entry, err := c.Encode()
	if err != nil {
		w.t.Fatalf("encode: %v", err)
	}
	w.log = append(w.log, entry)
	return replay(w.t, w.State, entry)
}

func replay(t failer, s *State, entry []byte) Result {
	t.Helper()
	c, err := Decode(entry)
	if err != nil {
		t.Fatalf("decode: %v", err)
	}
	defer s.View() // as a coordinator does, so that the next entry must copy what it changes
	return s.Apply(s.Index+1, c)
}

func (w *world) must(c Command) Result {
	w.t.Helper()
	r := w.run(c)
	if r.Err() != nil {
		w.t.Fatalf("refused: %v", r.Err())
	}
	return r
}

func (w *world) place(node NodeID) Placement {
	w.serial++
	return Placement{Epoch: w.Epoch, Lease: w.lease, Serial: w.serial, Node: node}
}

// stripe makes a 2+1 stripe on n1, n2 and n3 with two tokens, whose points are
// unique in the world.
func (w *world) stripe(size int64) *Stripe {
	layout, _ := sharding.NewLayout(2, 1)
	st := &Stripe{Size: size, Lot: 2, Shape: Shape{layout, collusion.Scheme{Protocol: collusion.Sum}, fingerprint.Polynomial}}
	w.stripes++
	binary.BigEndian.PutUint64(st.ID[:], w.stripes*0x9e3779b97f4a7c15)
	for node := NodeID(1); node <= 3; node++ {
		st.Chunks = append(st.Chunks, w.place(node).Chunk())
	}
	for i := range uint64(2) {
		st.Tokens += Tokens(AppendToken(nil, collusion.Token{Point: 2*w.stripes + i, Symbols: []uint64{7}}))
	}
	return st
}

func (w *world) putCommand(name string, sizes ...int64) Command {
	put := &Put{Object: &Object{Name: name}}
	for _, size := range sizes {
		put.Object.Size += size
		put.Stripes = append(put.Stripes, w.stripe(size))
	}
	return Command{Put: put}
}

// put stores an object of one stripe, and returns that.
func (w *world) put(name string) *Stripe {
	c := w.putCommand(name, 100)
	w.must(c)
	return w.Stripe(c.Put.Stripes[0].ID)
}

// spend starts a round and spends its one batch.
func (w *world) spend(prefix string) *Batch {
	round := w.must(Command{QueueRound: &QueueRound{Prefix: prefix}}).Number
	return w.must(Command{Spend: &Spend{Round: round, Stripes: 1000, Bytes: 1 << 40}}).Batch
}

// settle ends the batch's round, and returns it.
func (w *world) settle(b *Batch, exceptions ...Judged) *Round {
	w.must(Command{Settle: &Settle{Span: b.Span, Exceptions: exceptions}})
	return w.Round(b.Span.Round)
}

func judged(st *Stripe, verdicts ...collusion.Verdict) Judged {
	j := Judged{Stripe: st.ID}
	for _, v := range verdicts {
		j.Outcomes = append(j.Outcomes, Outcome(v))
	}
	return j
}

func snapshotOf(t failer, s *State) []byte {
	t.Helper()
	var buf bytes.Buffer
	if err := s.Snapshot(&buf); err != nil {
		t.Fatalf("snapshot: %v", err)
	}
	return buf.Bytes()
}

// reread passes a catalog through a snapshot, to a replica that holds earlier.
func reread(t failer, s, earlier *State) *State {
	t.Helper()
	read, err := ReadOver(bytes.NewReader(snapshotOf(t, s)), earlier)
	if err != nil {
		t.Fatalf("read: %v", err)
	}
	return read
}
