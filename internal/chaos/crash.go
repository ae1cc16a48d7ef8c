package chaos

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/holdfast/holdfast/internal/chaos/ledger"
	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/internal/step"
)

// stepWait is how long a step may go unreached before its fault is skipped.
const stepWait = 30 * time.Second

// crashAt has the first coordinator to reach a step die there. The workload leads
// to most steps, and a drain or a repair to the moves.
func (s *scene) crashAt(ctx context.Context, at step.Step) error {
	if err := os.WriteFile(armFile(s.cluster.Dir(), at), nil, 0o600); err != nil {
		return err
	}
	if at != step.MoveWritten && at != step.MoveCommitted {
		return s.awaitCrash(ctx, at, "")
	}
	chunks, err := s.coldChunks(ctx, inFiles)
	if err != nil {
		return err
	}
	if s.random.IntN(2) == 0 {
		return s.draining(ctx, chunks[0].Node, func() error { return s.awaitCrash(ctx, at, " of a drain") })
	}
	if err := s.spoil(chunks[:1], func(c ledger.Chunk, _ string) error { return s.cluster.FlipBit(c.Node, c.ID) }); err != nil {
		// The step may still be reached, and must not stay armed.
		return errors.Join(err, s.awaitCrash(ctx, at, ""))
	}
	if err := s.awaitCrash(ctx, at, " of a repair"); err != nil {
		return err
	}
	return s.expectNamed(ctx, chunks[:1])
}

// retryInOutage cuts a put off after its commit, and from that instant too few nodes
// take chunks. Its client tries again, and must not hear that nothing was stored.
func (s *scene) retryInOutage(ctx context.Context) error {
	armed := armFile(s.cluster.Dir(), step.PutCommitted)
	if err := os.WriteFile(armed, nil, 0o600); err != nil {
		return err
	}
	nodes := s.pick(len(s.nodes) - dataChunks)
	for _, node := range nodes {
		defer s.behave(node, cheat.Behaviour{RefuseWrites: true, Only: func(nodeapi.ChunkID) bool {
			_, err := os.Stat(armed)
			return err != nil
		}})()
	}
	dead, err := s.awaitDeath(ctx, step.PutCommitted)
	if err != nil {
		return err
	}
	s.say("%s died after committing a put, and %s refuse chunks", dead, list(nodes))
	if err := s.mustRead(ctx); err != nil {
		return err
	}
	if err := sleep(ctx, s.hold); err != nil {
		return err
	}
	return s.launch(dead)
}

func (s *scene) awaitCrash(ctx context.Context, at step.Step, occasion string) error {
	dead, err := s.awaitDeath(ctx, at)
	if err != nil {
		return err
	}
	if at == step.RoundSpent || at == step.RoundChallenged || at == step.RoundJudged || at == step.RenewalMinted {
		s.ledger.Barrier(time.Now())
	}
	s.say("%s died at this step%s", dead, occasion)
	if err := sleep(ctx, s.hold/2); err != nil {
		return err
	}
	return s.launch(dead)
}

// awaitDeath names the coordinator that an armed step has killed, or disarms it.
func (s *scene) awaitDeath(ctx context.Context, at step.Step) (string, error) {
	auditing, stop := context.WithCancel(ctx)
	var auditor sync.WaitGroup
	defer auditor.Wait()
	defer stop()
	auditor.Go(func() {
		// Rounds use up tokens, find damage and fill the log.
		for ok := true; ok; ok = sleep(auditing, pollEvery) == nil {
			_, _ = s.cluster.Conn().Audit(auditing, "", nil)
		}
	})
	armed := armFile(s.cluster.Dir(), at)
	for deadline := time.Now().Add(stepWait); ; {
		_, err := os.Stat(armed)
		dead := slices.IndexFunc(s.coordinators, func(name string) bool { return s.cluster.Pid(name) == 0 })
		switch {
		case err != nil && dead >= 0:
			return s.coordinators[dead], nil
		case time.Now().After(deadline) && os.Remove(armed) == nil:
			return "", fmt.Errorf("%w: no coordinator got there in %s", errSkipped, stepWait)
		case time.Now().After(deadline.Add(s.Patience)):
			return "", errors.New("a coordinator reached the step and did not die")
		}
		if err := sleep(ctx, 10*time.Millisecond); err != nil {
			return "", err
		}
	}
}
