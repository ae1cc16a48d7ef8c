package rounds

import (
	"context"
	"sync"
	"sync/atomic"
	"time"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// maxAsks bounds the repeats of a challenge during which we stood still ourselves.
const maxAsks = 3

// question is one chunk in a node's challenge.
type question struct {
	audit    *audit
	position int
}

// challenge asks every node for all its chunks in the batch, and returns the traffic.
func (v *visit) challenge(ctx context.Context, audits []*audit) int64 {
	byNode := map[catalog.NodeID][]question{}
	for _, a := range audits {
		for position, c := range a.stripe.Chunks {
			if !c.Hole() {
				byNode[c.Node] = append(byNode[c.Node], question{a, position})
			}
		}
	}
	var traffic atomic.Int64
	var nodes sync.WaitGroup
	for node, questions := range byNode {
		nodes.Go(func() { traffic.Add(v.question(ctx, node, questions)) })
	}
	nodes.Wait()
	return traffic.Load()
}

func (v *visit) question(ctx context.Context, node catalog.NodeID, open []question) (traffic int64) {
	lane := v.lanes.of(node)
	lane.turn.Lock()
	defer lane.turn.Unlock()
	asked, total := time.Now(), len(open)
	if !lane.challenges.active(v.Roster.State(node)) {
		for asks := 1; ; asks++ {
			var n int64
			open, n = v.ask(ctx, node, open)
			if traffic += n; len(open) == 0 || asks == maxAsks || !v.Roster.StalledSince(asked) {
				break
			}
			asked = time.Now()
		}
		if 2*len(open) > total {
			lane.challenges.after(asked)
		}
	}
	if len(open) > 0 && v.upThroughout(ctx, node, asked) {
		for _, q := range open {
			q.audit.outcomes[q.position] |= catalog.Dodged
		}
	}
	return traffic
}

// upThroughout reports whether a node's silence since a time was its own choice:
// it answered every ping, and this process was running.
func (v *visit) upThroughout(ctx context.Context, node catalog.NodeID, since time.Time) bool {
	if !v.Roster.State(node).Up || !v.Roster.Ping(ctx, node) {
		return false
	}
	return v.Roster.State(node).Since.Before(since) && !v.Roster.StalledSince(since)
}

// ask sends one request, notes the answers, and returns what is still open.
func (v *visit) ask(ctx context.Context, node catalog.NodeID, questions []question) (open []question, traffic int64) {
	challenges := make([]nodeapi.Challenge, len(questions))
	var bytes int64
	for i, q := range questions {
		st := q.audit.stripe
		challenges[i] = nodeapi.Challenge{ID: st.ChunkID(q.position), Length: st.ChunkSize(), Family: st.Shape.Family, Point: q.audit.token.Point}
		bytes += challenges[i].Length
	}
	pace := v.Mover.Pace()
	ctx, cancel := context.WithTimeout(ctx, pace.Deadline(len(challenges), bytes))
	var watch sync.WaitGroup
	watch.Go(func() {
		// A node that does not even answer pings is not busy reading.
		for pause := pace.Timeout; wait.For(ctx, pause); pause = 100 * time.Millisecond {
			if !v.Roster.State(node).Up {
				cancel()
			}
		}
	})
	answers, traffic, err := v.Roster.Client(node).Challenge(ctx, challenges, pace.Pace)
	cancel()
	watch.Wait()
	if err != nil {
		v.Log.Debug("a challenge failed", "node", v.Roster.Name(node), "error", err)
	}

	for i, q := range questions {
		switch answers[i].Outcome {
		case nodeapi.Answered:
			q.audit.answers[q.position] = collusion.Answer{Value: answers[i].Value}
		case nodeapi.Missing:
			q.audit.answers[q.position].Absent = collusion.Missing
		default:
			open = append(open, q)
		}
	}
	return open, traffic
}
