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

const (
	// maxAsks bounds the requests for one batch to one node.
	maxAsks    = 3
	returnWait = 3 * time.Second
)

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
		nodes.Go(func() { traffic.Add(v.challengeNode(ctx, node, questions)) })
	}
	nodes.Wait()
	return traffic.Load()
}

// challengeNode asks one node in its turn, unless that is resting, and marks what it dodges.
func (v *visit) challengeNode(ctx context.Context, node catalog.NodeID, open []question) (traffic int64) {
	lane := v.lanes.of(node)
	lane.turn.Lock()
	defer lane.turn.Unlock()
	if state := v.Roster.State(node); lane.challenges.active(state) {
		lane.dodging = lane.dodging && state.Up
	} else {
		started, total := time.Now(), len(open)
		if open, traffic, lane.dodging = v.insist(ctx, node, open); 2*len(open) > total {
			lane.challenges.after(started, !lane.dodging)
		}
	}
	for _, q := range open {
		if lane.dodging {
			q.audit.outcomes[q.position] |= catalog.Dodged
		}
	}
	return traffic
}

// insist asks a node until it has answered, is down, or has shown that it will not
// answer. A broken connection, a restart or a pause of our own earns it another
// request; nothing that the node says of itself does.
func (v *visit) insist(ctx context.Context, node catalog.NodeID, open []question) (_ []question, traffic int64, dodged bool) {
	for asks := 1; ; asks++ {
		asked, wasUp := time.Now(), v.Roster.Up(node)
		var n int64
		var timedOut bool
		open, n, timedOut = v.ask(ctx, node, open)
		stalled := v.Roster.StalledSince(asked)
		if traffic += n; len(open) == 0 || !stalled && !v.answersPing(ctx, node) && (!wasUp || timedOut || !v.comesBack(ctx, node)) {
			return open, traffic, false
		}
		if asks == maxAsks || timedOut && !stalled && v.Roster.State(node).Since.Before(asked) {
			return open, traffic, !stalled
		}
		wait.For(ctx, time.Duration(asks)*100*time.Millisecond)
	}
}

// comesBack waits a little for a node that went down just as it was asked, which a
// node could do on purpose.
func (v *visit) comesBack(ctx context.Context, node catalog.NodeID) bool {
	ctx, cancel := context.WithTimeout(ctx, min(returnWait, v.Mover.Pace().Timeout))
	defer cancel()
	for !v.Roster.Up(node) && wait.For(ctx, 50*time.Millisecond) {
	}
	return v.Roster.Up(node)
}

func (v *visit) answersPing(ctx context.Context, node catalog.NodeID) bool {
	return v.Roster.Up(node) && v.Roster.Ping(ctx, node)
}

// ask sends one request, notes the answers, and returns what is still open.
func (v *visit) ask(ctx context.Context, node catalog.NodeID, questions []question) (open []question, traffic int64, timedOut bool) {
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
			if !v.Roster.Up(node) {
				cancel()
			}
		}
	})
	answers, traffic, err := v.Roster.Client(node).Challenge(ctx, challenges, pace.Pace)
	timedOut = ctx.Err() != nil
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
	return open, traffic, timedOut
}
