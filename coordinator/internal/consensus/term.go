package consensus

import (
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/hashicorp/raft"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
)

var errNotLeader = errors.New("this coordinator is not the leader")

// term is one spell as the leader.
type term struct {
	number uint64
	ctx    context.Context // ends with the spell

	// Reads are numbered as they arrive. A voter has confirmed all those that
	// had arrived before its latest heartbeat was sent.
	mu        sync.Mutex
	reads     uint64
	confirmed map[raft.ServerID]uint64
	asking    map[raft.ServerID]bool
	progress  wait.Signal
	calls     sync.WaitGroup
}

// Lead runs duties whenever this coordinator is the leader, with a context that
// ends when it no longer is. It returns when alive ends.
func (l *Log) Lead(alive context.Context, duties func(context.Context)) {
	var spell sync.WaitGroup
	end := func() {}
	for alive.Err() == nil {
		elected := false
		select {
		case elected = <-l.raft.LeaderCh():
		case <-alive.Done():
		}
		end()
		spell.Wait()
		if elected {
			ctx, cancel := context.WithCancel(alive)
			end = cancel
			spell.Go(func() { l.serveTerm(ctx, duties) })
		}
	}
	end()
	spell.Wait()
}

func (l *Log) serveTerm(ctx context.Context, duties func(context.Context)) {
	t := &term{ctx: ctx, confirmed: map[raft.ServerID]uint64{}, asking: map[raft.ServerID]bool{}}
	// Only after an entry of its own term does a leader know all that is committed.
	for {
		t.number = l.raft.CurrentTerm()
		if _, err := l.ApplyHere(ctx, &catalog.Command{Lead: &catalog.Lead{}}); err == nil && t.number == l.raft.CurrentTerm() {
			break
		}
		if !wait.For(ctx, 20*time.Millisecond) {
			return
		}
	}
	l.leading.Store(t)
	l.leaders.Raise()
	unready := context.AfterFunc(ctx, func() { l.leading.CompareAndSwap(t, nil) })
	defer unready()
	duties(ctx)
	<-ctx.Done()
	l.leading.Store(nil)
	// A call to a voter that is cut off may outlast the term by its time-out.
	l.running.Go(t.wait)
}

func (t *term) wait() {
	t.mu.Lock()
	t.asking = nil // no further call starts
	t.mu.Unlock()
	t.calls.Wait()
}

// leads reports whether this is the leader of that term, and of that follower.
func (l *Log) leads(number uint64, id raft.ServerID, at raft.ServerAddress) bool {
	t := l.leading.Load()
	return t != nil && t.number == number && slices.ContainsFunc(l.servers(), func(s raft.Server) bool { return s.ID == id && s.Address == at })
}

// readIndex returns an index at or past every write that had ended before the
// call. Raft's VerifyLeader will not do: it counts non-voters, and heartbeats
// that were sent before the read arrived.
func (l *Log) readIndex(ctx context.Context) (uint64, error) {
	t := l.leading.Load()
	if t == nil {
		return 0, errNotLeader
	}
	index := l.raft.CommitIndex()
	t.mu.Lock()
	t.reads++
	read := t.reads
	t.mu.Unlock()
	for t.ctx.Err() == nil && l.raft.State() == raft.Leader && l.raft.CurrentTerm() == t.number {
		progress := t.progress.Next()
		if l.confirm(t, read) {
			return index, nil
		}
		if !wait.On(ctx, progress, 50*time.Millisecond) {
			return 0, context.Cause(ctx)
		}
	}
	return 0, errNotLeader
}

// confirm reports whether most voters have confirmed a read, and asks the rest.
func (l *Log) confirm(t *term, read uint64) bool {
	servers := l.servers()
	t.mu.Lock()
	defer t.mu.Unlock()
	voters, lacking := 0, make([]raft.Server, 0, 8)
	for _, s := range servers {
		if s.Suffrage != raft.Voter {
			continue
		}
		if voters++; string(s.ID) != l.name && t.confirmed[s.ID] < read {
			lacking = append(lacking, s)
		}
	}
	if 2*len(lacking) < voters {
		return true
	}
	for _, s := range lacking {
		if t.asking != nil && !t.asking[s.ID] {
			t.asking[s.ID] = true
			upTo := t.reads
			t.calls.Go(func() { l.heartbeat(t, s, upTo) })
		}
	}
	return false
}

func (l *Log) heartbeat(t *term, s raft.Server, upTo uint64) {
	header := raft.RPCHeader{ProtocolVersion: raft.ProtocolVersionMax, ID: []byte(l.name), Addr: []byte(l.wire.LocalAddr())}
	var resp raft.AppendEntriesResponse
	err := l.wire.AppendEntries(s.ID, s.Address, &raft.AppendEntriesRequest{RPCHeader: header, Term: t.number}, &resp)
	agreed := err == nil && resp.Success && resp.Term == t.number
	if !agreed {
		wait.For(t.ctx, 50*time.Millisecond)
	}
	t.mu.Lock()
	if delete(t.asking, s.ID); agreed {
		t.confirmed[s.ID] = upTo
	}
	t.mu.Unlock()
	t.progress.Raise()
}
