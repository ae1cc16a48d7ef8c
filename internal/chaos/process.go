package chaos

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/chaos/workload"
)

// kill fails the fifth check if a member had died before.
func (r *run) kill(names ...string) error {
	for _, name := range names {
		if r.cluster.Pid(name) == 0 {
			return recovery.failf("%s has exited by itself: %s", name, r.lastWords(name))
		}
	}
	return r.cluster.Kill(names...)
}

func (r *run) launch(names ...string) error {
	for _, name := range names {
		if err := r.cluster.Launch(name); err != nil {
			return err
		}
	}
	return nil
}

// down kills members, calls meanwhile, and starts them again.
func (s *scene) down(names []string, meanwhile func() error) error {
	if err := s.kill(names...); err != nil {
		return err
	}
	if err := meanwhile(); err != nil {
		return err
	}
	return s.launch(names...)
}

// outage keeps members dead for the episode's hold.
func (s *scene) outage(ctx context.Context, leaderDies bool, names ...string) error {
	s.say("SIGKILL %s for %.1f s", list(names), s.hold.Seconds())
	return s.down(names, func() error {
		if leaderDies {
			s.ledger.Barrier(time.Now())
		}
		return sleep(ctx, s.hold)
	})
}

// freeze stops members for twice the hold, which may outlast a client's patience
// and a node's grace.
func (s *scene) freeze(ctx context.Context, names ...string) error {
	from := time.Now()
	for _, name := range names {
		if err := s.cluster.Pause(name); err != nil {
			return err
		}
	}
	s.say("SIGSTOP %s for %.1f s", list(names), 2*s.hold.Seconds())
	err := sleep(ctx, 2*s.hold)
	if slices.Contains(s.coordinators, names[0]) {
		s.ledger.Freeze(from, time.Now())
	}
	for _, name := range names {
		err = errors.Join(err, s.cluster.Continue(name))
	}
	return err
}

// ranked returns the leader, and then the followers in an order from the seed.
func (s *scene) ranked(ctx context.Context) ([]string, error) {
	leader, err := s.leader(ctx)
	followers := slices.DeleteFunc(slices.Clone(s.coordinators), func(name string) bool { return name == leader })
	s.random.Shuffle(len(followers), func(i, j int) { followers[i], followers[j] = followers[j], followers[i] })
	return append([]string{leader}, followers...), err
}

func (s *scene) killLeader(ctx context.Context) error {
	leader, err := s.leader(ctx)
	if err != nil {
		return err
	}
	killed := time.Now()
	return s.down([]string{leader}, func() error {
		s.ledger.Barrier(time.Now())
		if err := s.put(ctx, workload.Spare(3), 1000); err != nil {
			return err
		}
		took := time.Since(killed).Round(time.Millisecond)
		s.count(func(result *Result) { result.Failovers = append(result.Failovers, took.Seconds()) })
		s.say("SIGKILL %s; a write was acknowledged %.2f s later", leader, took.Seconds())
		return sleep(ctx, s.hold/2-took)
	})
}

func (s *scene) killFollower(ctx context.Context) error {
	ranked, err := s.ranked(ctx)
	if err != nil {
		return err
	}
	return s.outage(ctx, false, ranked[1])
}

func (s *scene) killMajority(ctx context.Context) error {
	ranked, err := s.ranked(ctx)
	if err != nil {
		return err
	}
	spared := s.random.IntN(2) // the leader, or a follower
	return s.outage(ctx, spared != 0, slices.Delete(ranked, spared, spared+1)...)
}

func (s *scene) freezeLeader(ctx context.Context) error {
	leader, err := s.leader(ctx)
	if err != nil {
		return err
	}
	return s.freeze(ctx, leader)
}

func (s *scene) freezeMajority(ctx context.Context) error {
	ranked, err := s.ranked(ctx)
	if err != nil {
		return err
	}
	spared := s.random.IntN(2)
	return s.freeze(ctx, slices.Delete(ranked, spared, spared+1)...)
}

func (s *scene) killNode(ctx context.Context) error { return s.outage(ctx, false, s.pick(1)...) }

// killNodes may leave too few for reads and writes.
func (s *scene) killNodes(ctx context.Context) error {
	return s.outage(ctx, false, s.pick(2+s.random.IntN(len(s.nodes)-1))...)
}

func (s *scene) freezeNode(ctx context.Context) error { return s.freeze(ctx, s.pick(1)...) }

func (s *scene) killAll(ctx context.Context) error {
	return s.outage(ctx, true, slices.Concat(s.coordinators, s.nodes)...)
}

// freezeAll is a machine that sleeps: every member finds that time has leapt.
func (s *scene) freezeAll(ctx context.Context) error {
	return s.freeze(ctx, slices.Concat(s.coordinators, s.nodes)...)
}

func (s *scene) restartLeader(ctx context.Context) error {
	leader, err := s.leader(ctx)
	if err != nil {
		return err
	}
	s.say("SIGTERM %s, and start it again", leader)
	return s.restart(ctx, leader)
}

func (s *scene) restartNode(ctx context.Context) error {
	node := s.pick(1)[0]
	s.say("SIGTERM %s, and start it again", node)
	return s.restart(ctx, node)
}

func (s *scene) restart(ctx context.Context, name string) error {
	limited, cancel := context.WithTimeout(ctx, s.Patience)
	defer cancel()
	if err := s.cluster.Restart(limited, name); err != nil {
		return recovery.failf("%v", err)
	}
	return nil
}

// loseNode keeps a node dead through a round, and then until all its chunks are
// elsewhere. It comes back with copies that no one wants.
func (s *scene) loseNode(ctx context.Context) error {
	t, err := s.aim(ctx, s.coldKey(inFiles), 1)
	if err != nil {
		return err
	}
	node := t.chunks[0].Node
	s.say("SIGKILL %s until its chunks are rebuilt", node)
	err = s.cornered(t, func() error {
		if err := s.kill(node); err != nil {
			return err
		}
		_, err := s.auditOf(ctx, t.victims())
		return err
	})
	if err == nil {
		err = s.awaitEmpty(ctx, node)
	}
	if err != nil {
		return err
	}
	return s.launch(node)
}

func (s *scene) awaitEmpty(ctx context.Context, node string) error {
	return s.await(ctx, recovery, "the chunks of "+node+" to move", func(ctx context.Context) error {
		record, err := ask(ctx, s.run, api.NodeDetail, api.Name{Name: node})
		if err == nil && record.Chunks > 0 {
			err = fmt.Errorf("%d are left", record.Chunks)
		}
		return err
	})
}

func (s *scene) drain(ctx context.Context) error {
	node := s.pick(1)[0]
	s.say("empty %s, take it back and rebalance", node)
	if err := s.draining(ctx, node, func() error { return s.awaitEmpty(ctx, node) }); err != nil {
		return err
	}
	if _, err := ask(ctx, s.run, api.Rebalance, api.None{}); err != nil {
		return err
	}
	return s.awaitStatus(ctx, "the rebalancing to end", func(status api.ClusterStatus) error {
		if status.Repair.Rebalancing {
			return errors.New("it goes on")
		}
		return nil
	})
}

func (s *scene) draining(ctx context.Context, node string, meanwhile func() error) error {
	if _, err := ask(ctx, s.run, api.Drain, api.DrainRequest{Name: node}); err != nil {
		return err
	}
	err := meanwhile()
	if err != nil && !errors.Is(err, errSkipped) {
		return err
	}
	_, undo := ask(ctx, s.run, api.Drain, api.DrainRequest{Name: node, Cancel: true})
	return cmp.Or(undo, err)
}
