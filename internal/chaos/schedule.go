package chaos

import (
	"context"
	"iter"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/holdfast/holdfast/internal/step"
)

// A fault does its harm, checks what must hold meanwhile, and takes the harm away
// as far as an operator could. The rest is for the cluster to mend.
type fault struct {
	name   string
	inject func(*scene, context.Context) error
	// beside lists the faults of which one may run at the same time. They touch
	// other members and destroy nothing, so the two stay within the redundancy.
	beside []string
}

func faults() []fault {
	onLeader, onNodes := []string{"kill-leader", "freeze-leader", "kill-follower"}, []string{"kill-node", "freeze-node"}
	all := []fault{
		{"kill-leader", (*scene).killLeader, nil},
		{"freeze-leader", (*scene).freezeLeader, onNodes},
		{"restart-leader", (*scene).restartLeader, onNodes},
		{"kill-follower", (*scene).killFollower, onNodes},
		{"kill-majority", (*scene).killMajority, onNodes},
		{"freeze-majority", (*scene).freezeMajority, onNodes},
		{"kill-node", (*scene).killNode, onLeader},
		{"kill-nodes", (*scene).killNodes, onLeader},
		{"freeze-node", (*scene).freezeNode, onLeader},
		{"restart-node", (*scene).restartNode, onLeader},
		{"lose-node", (*scene).loseNode, onLeader},
		{"kill-all", (*scene).killAll, nil},
		{"freeze-all", (*scene).freezeAll, nil},
		{"retry-in-outage", (*scene).retryInOutage, nil},
		{"drain", (*scene).drain, onLeader},

		{"flip", (*scene).flip, onLeader},
		{"flip-packed", (*scene).flipPacked, onLeader},
		{"truncate", (*scene).truncate, onLeader},
		{"remove", (*scene).remove, onLeader},
		{"misplace", (*scene).misplace, onLeader},
		{"stale", (*scene).stale, onLeader},
		{"past-redundancy", (*scene).pastRedundancy, nil},
		{"new-disk", (*scene).newDisk, onLeader},
		{"full-disk", (*scene).fullDisk, onLeader},
		{"failing-disk", (*scene).failingDisk, onLeader},
		{"hanging-disk", (*scene).hangingDisk, onLeader},
		{"torn-write", (*scene).tornWrite, onLeader},
		{"node-clock", (*scene).nodeClock, onLeader},
		{"failing-raft-disk", (*scene).failingRaftDisk, onNodes},
		{"damage-raft-log", (*scene).damageRaftLog, onNodes},
		{"damage-snapshot", (*scene).damageSnapshot, onNodes},
		{"restore", (*scene).restore, nil},
		{"restore-after-purge", (*scene).restoreAfterPurge, nil},

		{"keep-most", (*scene).keepMost, onLeader},
		{"replay", (*scene).replay, onLeader},
		{"guess", (*scene).guess, onLeader},
		{"drop-writes", (*scene).dropWrites, onLeader},
		{"bad-reads", (*scene).badReads, onLeader},
		{"stall", (*scene).stall, onLeader},
		{"trickle", (*scene).trickle, onLeader},
		{"flood", (*scene).flood, onLeader},
		{"unasked", (*scene).unasked, onLeader},
		{"collude-two", (*scene).colludeTwo, onLeader},
		{"collude-all", (*scene).colludeAll, onLeader},
		{"frame", (*scene).frame, onLeader},
		{"gossip-lies", (*scene).gossipLies, onLeader},
	}
	for _, at := range step.All() {
		all = append(all, fault{"crash-" + string(at), func(s *scene, ctx context.Context) error { return s.crashAt(ctx, at) }, nil})
	}
	return all
}

// excusesFailures reports whether a fault may take away what an operation needs: enough nodes
// that are up and have room, or the object itself.
func excusesFailures(name string) bool {
	return slices.Contains([]string{
		"kill-nodes", "kill-all", "freeze-all", "retry-in-outage", "full-disk", "failing-disk", "torn-write",
		"past-redundancy", "restore", "restore-after-purge", "collude-all",
	}, name)
}

func faultNames() (names []string) {
	for _, f := range faults() {
		names = append(names, f.name)
	}
	return names
}

func faultNamed(name string) (fault, bool) {
	for _, f := range faults() {
		if f.name == name {
			return f, true
		}
	}
	return fault{}, false
}

// episode is one fault or two at once, after which the cluster must mend itself.
type episode struct {
	faults []string
	// hold is how long a fault lasts that waits for nothing else.
	hold time.Duration
	// seed picks the nodes, chunks and bytes.
	seed uint64
}

// leaderKills is how often a deck holds kill-leader, so that short runs time it too.
const leaderKills = 5

// schedule yields episodes without end, from shuffled decks that each hold every
// fault, or every one of only. It depends on its arguments alone.
func schedule(seed uint64, only []string) iter.Seq[episode] {
	return func(yield func(episode) bool) {
		random, deck := rand.New(rand.NewPCG(seed, 0x686f6c64)), slices.Clone(only)
		if len(deck) == 0 {
			deck = append(faultNames(), slices.Repeat([]string{"kill-leader"}, leaderKills-1)...)
		}
		for {
			random.Shuffle(len(deck), func(i, j int) { deck[i], deck[j] = deck[j], deck[i] })
			for _, name := range deck {
				e := episode{[]string{name}, time.Duration(300+random.IntN(3200)) * time.Millisecond, random.Uint64()}
				if f, _ := faultNamed(name); len(f.beside) > 0 && random.IntN(3) == 0 {
					if second := f.beside[random.IntN(len(f.beside))]; slices.Contains(deck, second) {
						e.faults = append(e.faults, second)
					}
				}
				if !yield(e) {
					return
				}
			}
		}
	}
}
