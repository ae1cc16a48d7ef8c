package chaos

import (
	"bytes"
	"context"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/chaos/ledger"
	"github.com/holdfast/holdfast/internal/chaos/workload"
)

func (s *scene) restore(ctx context.Context) error { return s.loseCoordinators(ctx, false) }

func (s *scene) restoreAfterPurge(ctx context.Context) error { return s.loseCoordinators(ctx, true) }

// loseCoordinators takes a backup, lets the cluster write, move chunks and spend
// tokens, and replaces all coordinators from the backup. Every key must then be as
// it was. With purge the trash is emptied in between, so that what was replaced
// since the backup is lost, and must be reported.
func (s *scene) loseCoordinators(ctx context.Context, purge bool) error {
	if err := s.put(ctx, workload.Spare(0), workload.FileSize); err != nil {
		return err
	}
	var backup bytes.Buffer
	taken := s.work.Now()
	err := s.await(ctx, progress, "a backup", func(ctx context.Context) error {
		backup.Reset()
		return s.work.Do(workload.Backup, func() error { return s.cluster.Conn().Backup(ctx, &backup) })
	})
	if err != nil {
		return err
	}
	before, err := s.disks(ctx)
	if err != nil {
		return err
	}
	s.say("a backup is taken")
	if err := s.outdate(ctx, purge); err != nil {
		return err
	}

	defer s.work.Pause()()
	if err := s.collect(ctx); err != nil {
		return err
	}
	var after ledger.Disks
	err = s.down(s.coordinators, func() (err error) {
		s.ledger.Barrier(time.Now())
		if after, err = s.disks(ctx); err != nil {
			return err
		}
		for chunk := range before {
			if _, held := after[chunk]; !held {
				s.ledger.Damage(time.Now(), chunk)
			}
		}
		return s.work.Do(workload.Restore, func() error { return s.refound(&backup) })
	})
	if err != nil {
		return err
	}
	s.say("all coordinators are lost, and restored from the backup")
	if err := s.reconcile(ctx, after, taken); err != nil {
		return err
	}
	if err := s.mustRead(ctx); err != nil {
		return err
	}
	if err := s.settle(ctx); err != nil {
		return err
	}
	return s.sweep(ctx, api.ReclaimRequest{Unknown: true})
}

// outdate makes the catalog differ from the backup in all the ways that matter.
func (s *scene) outdate(ctx context.Context, purge bool) error {
	if err := s.put(ctx, workload.Spare(0), workload.FileSize); err != nil {
		return err
	}
	chunks, err := s.coldChunks(ctx, inFiles)
	if err != nil {
		return err
	}
	node := chunks[0].Node
	if err := s.draining(ctx, node, func() error { return s.awaitEmpty(ctx, node) }); err != nil {
		return err
	}
	if _, err := s.audit(ctx); err != nil || !purge {
		return err
	}
	return s.sweep(ctx, api.ReclaimRequest{EmptyTrash: true})
}

// refound puts restored coordinators in the folders and at the ports of the old.
func (s *scene) refound(backup *bytes.Buffer) error {
	first, err := s.cluster.Member(s.coordinators[0])
	if err != nil {
		return err
	}
	address, err := netip.ParseAddrPort(first.Listen)
	if err != nil {
		return err
	}
	dir := s.cluster.Dir()
	fresh := filepath.Join(dir, "restored")
	plan := clusterconfig.Plan{Coordinators: make([]clusterconfig.Host, len(s.coordinators)), BasePort: int(address.Port())}
	if _, err := coordinator.Restore(backup, filepath.Join(dir, "recovery.key"), fresh, plan); err != nil {
		return durability.failf("the backup cannot be restored: %v", err)
	}
	for _, name := range s.coordinators {
		err = errors.Join(err, os.RemoveAll(filepath.Join(dir, name)), os.Rename(filepath.Join(fresh, name), filepath.Join(dir, name)))
	}
	return errors.Join(err, os.RemoveAll(fresh))
}

// reconcile checks what the restored catalog reports as lost, and deletes that.
func (s *scene) reconcile(ctx context.Context, disks ledger.Disks, taken time.Duration) error {
	catalog, err := s.catalog(ctx)
	if err != nil {
		return err
	}
	// A write must work, and last, while the nodes are still being compared.
	probe := workload.Spare(2)
	lost := slices.DeleteFunc(disks.Lost(catalog), func(name string) bool { return name == probe.Name() })
	history := s.work.History()
	if err := s.put(ctx, probe, 1000); err != nil {
		return err
	}
	err = s.awaitStatus(ctx, "the restored catalog to be reconciled", func(status api.ClusterStatus) error {
		if status.Reconciling {
			return errors.New(status.Summary)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if err := s.expectLost(ctx, lost); err != nil {
		return err
	}
	for _, key := range append(workload.Keys(), workload.Spare(0), workload.Spare(1), workload.Spare(3)) {
		if !slices.Contains(lost, key.Name()) {
			continue
		}
		if !history.Disturbed(key.Name(), taken) {
			return durability.failf("%s is lost, though nothing wrote to it after the backup", key.Name())
		}
		if err := s.discard(ctx, key); err != nil {
			return err
		}
	}
	return nil
}
