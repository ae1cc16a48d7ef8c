//go:build operations

package integration

import (
	"bytes"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

func TestScheduleAndPauseSurviveRestarts(t *testing.T) {
	c := start(t, 3, 3)
	first := c.status().Audit
	expect(c, first.Every == 24*3600 && time.Until(first.Next) > 23*time.Hour, "daily rounds by default", first)

	leader := c.leader()
	c.lose(leader)
	expect(c, c.status().Audit.Next.Equal(first.Next), "the same next round after a failover", c.status().Audit)

	c.run("rounds", "pause")
	c.must(c.Kill(except(c.Coordinators(), leader)...))
	c.launch(c.Coordinators()...)
	expect(c, c.status().Audit.Paused, "the pause to last", c.status().Audit)
	c.run("rounds", "resume")
	expect(c, c.status().Audit.Next.Equal(first.Next), "the same next round after a restart", c.status().Audit)
}

func TestScheduledRounds(t *testing.T) {
	c := start(t, 1, 3, "audit.every=10ms")
	c.fill("a", 3, 1000)
	c.await("more rounds than are kept", func(s api.ClusterStatus) bool { return s.Audit.Last != nil && s.Audit.Last.Round > 110 })

	c.run("rounds", "pause")
	s := c.await("audits to be overdue", func(s api.ClusterStatus) bool { return s.Audit.Overdue })
	expect(c, warns(s, "overdue") && warns(s, "paused"), "both warnings", s.Warnings)
	oldest := slices.MinFunc([]time.Time{c.stripe("a/0").Verified, c.stripe("a/1").Verified, c.stripe("a/2").Verified}, time.Time.Compare)
	expect(c, s.Audit.OldestVerified.Equal(oldest), "the least recently verified stripe", s.Audit)

	history := c.rounds()
	expect(c, len(history) == 100, "a history of 100 rounds", len(history))
	for i, r := range history[1:] {
		next := history[i]
		expect(c, r.Scheduled && r.Clean() && next.Round == r.Round+1 && !next.Started.Before(r.Finished), "clean rounds in turn", history[i:i+2])
	}
	expect(c, history[0].Stripes == 3, "every stripe to be visited", history[0])
	c.throughout(time.Second, "no round during the pause", func(s api.ClusterStatus) bool { return s.Audit.Last.Round == history[0].Round })
	asked := c.auditClean()
	expect(c, !asked.Scheduled, "an operator's round despite the pause", asked)

	c.run("rounds", "resume")
	c.await("rounds to go on", func(s api.ClusterStatus) bool {
		return s.Audit.Last.Scheduled && s.Audit.Last.Round > asked.Round && !s.Audit.Overdue
	})
}

// gate holds up those who pass it, until it is opened or the test ends.
func gate(t *testing.T) (pass, open func()) {
	opened := make(chan struct{})
	open = sync.OnceFunc(func() { close(opened) })
	t.Cleanup(open)
	return func() { <-opened }, open
}

func TestANewLeaderGoesOnFromTheCursor(t *testing.T) {
	const stripes = nodeapi.MaxBatch/2 + 50 // two batches
	c, proxies := startBehind(t, []string{"n1"}, 3, 2, "stripe.k=1")
	c.fill("many", stripes, 10)

	var mu sync.Mutex
	var first, last []byte
	proxies[0].Observe(func(ch nodeapi.Challenge) {
		mu.Lock()
		defer mu.Unlock()
		id := ch.ID.Stripe[:]
		if first == nil || bytes.Compare(id, first) < 0 {
			first = id
		}
		if bytes.Compare(id, last) > 0 {
			last = id
		}
	})
	c.auditClean()

	// The last stripe's challenge is held. If it should overtake the first's, which
	// would then wait behind it, that round is let through and another is tried.
	var ofFirst, ofLast []uint64
	pass, release := gate(t)
	proxies[0].Observe(func(ch nodeapi.Challenge) {
		mu.Lock()
		hold := false
		if bytes.Equal(ch.ID.Stripe[:], first) {
			ofFirst = append(ofFirst, ch.Point)
		} else if bytes.Equal(ch.ID.Stripe[:], last) {
			ofLast, hold = append(ofLast, ch.Point), len(ofFirst) > 0
		}
		if mu.Unlock(); hold {
			pass()
		}
	})
	var audit *process
	var s api.ClusterStatus
	c.eventually(func() error {
		mu.Lock()
		ofFirst, ofLast = nil, nil
		mu.Unlock()
		before := c.status().Audit.Last.Round
		audit = c.begin(nil, "audit", "--json")
		s = c.await("the first batch to be settled", func(s api.ClusterStatus) bool {
			mu.Lock()
			defer mu.Unlock()
			return s.Audit.Last.Round > before || s.Audit.Running != nil && s.Audit.Running.Stripes > 0 && ofLast != nil
		})
		if s.Audit.Running == nil {
			return fmt.Errorf("round %d was not held", before+1)
		}
		return nil
	})
	c.must(c.Kill(s.Leader))
	release()

	r := decoded[api.Report](audit.exits(0))
	expect(c, r.Round == s.Audit.Running.Round && r.Stripes == stripes && r.Nodes[0].OK == stripes, "each stripe once, in the same round", r)
	mu.Lock()
	defer mu.Unlock()
	expect(c, len(ofFirst) == 1, "no second visit before the cursor", ofFirst)
	expect(c, len(ofLast) >= 2 && ofLast[0] != ofLast[1], "a fresh token after the cursor", ofLast)
}
