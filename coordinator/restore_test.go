package coordinator_test

import (
	"bytes"
	"errors"
	"net/netip"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"

	"github.com/holdfast/holdfast/client"
	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

func (c *cluster) backup() []byte {
	var saved bytes.Buffer
	c.ok(c.Conn().Backup(c.t.Context(), &saved))
	return saved.Bytes()
}

// restore destroys c1, and starts it again from a backup.
func (c *cluster) restore(backup []byte) {
	cfg, err := clusterconfig.LoadCoordinator(c.Config("c1"))
	c.ok(err)
	c.ok(c.Stop("c1"))
	dir := c.t.TempDir()
	plan := clusterconfig.Plan{Coordinators: []clusterconfig.Host{{}}, BasePort: int(netip.MustParseAddrPort(cfg.Listen).Port())}
	_, err = coordinator.Restore(bytes.NewReader(backup), filepath.Join(c.Dir(), "recovery.key"), dir, plan)
	c.ok(err)
	c.ok(os.RemoveAll(filepath.Join(c.Dir(), "c1")))
	c.ok(os.Rename(filepath.Join(dir, "c1"), filepath.Join(c.Dir(), "c1")))
	c.ok(c.Resume("c1"))
}

// After the backup, the only copy moves to a node that is still down when the
// operator stops waiting, and its old node is destroyed.
func TestRestoreAdoptsFromANodeThatComesLate(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 2, "stripe.k=1", "stripe.m=0")
	c.stop("n2")
	data := c.put("b/k", 100<<10)
	backup := c.backup()
	c.resume("n2")
	call(c, api.Drain, api.DrainRequest{Name: "n1"})
	if report := call(c, api.Repair, api.RepairRequest{}); report.Failed != 0 || c.stripe("b/k").Chunks[0].Node != "n2" {
		t.Fatalf("%+v", report)
	}
	c.stop("n1", "n2")

	c.restore(backup)
	if report := call(c, api.Repair, api.RepairRequest{Now: true}); len(report.Lost) != 1 {
		t.Fatalf("%+v", report)
	}
	if _, err := c.get("b/k", client.GetOptions{}); !errors.Is(err, client.ErrUnreadable) {
		t.Fatal(err)
	}
	c.resume("n2")
	c.await(func(s api.ClusterStatus) error {
		if s.Health != api.Safe {
			return errors.New(s.Summary)
		}
		return nil
	})
	call(c, api.Reclaim, api.ReclaimRequest{Unknown: true, EmptyTrash: true})
	c.expect("b/k", data)
	if report := c.audit(nil); report.TokensSpent != 0 || report.StripesRenewed != 1 {
		t.Fatalf("a token from before the restore was used: %+v", report)
	}
}

func TestDamagedBackupIsRefused(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 1, "stripe.k=1", "stripe.m=0")
	c.put("b/k", 100)
	backup, key := c.backup(), filepath.Join(c.Dir(), "recovery.key")
	if summary, err := coordinator.CheckBackup(bytes.NewReader(backup), key); err != nil || summary.Objects != 1 || summary.Bytes != 100 {
		t.Fatalf("%+v, %v", summary, err)
	}
	for at := 0; at < len(backup); at += 97 {
		flipped := bytes.Clone(backup)
		flipped[at] ^= 1
		for _, bad := range [][]byte{flipped, backup[:at]} {
			if _, err := coordinator.CheckBackup(bytes.NewReader(bad), key); err == nil {
				t.Fatalf("a backup passes with damage at byte %d", at)
			}
		}
	}
}

func TestOldCopyStaysInTheTrashIfRepairIsQuicker(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 4, "stripe.k=2", "stripe.m=1", "reclaim.lease=3s")
	proxies := c.proxies(c.Nodes()...)
	c.put("b/k", 200<<10)
	old := c.stripe("b/k").Chunks[0]
	call(c, api.Drain, api.DrainRequest{Name: old.Node})
	call(c, api.Repair, api.RepairRequest{})
	call(c, api.Drain, api.DrainRequest{Name: old.Node, Cancel: true})
	moved := c.stripe("b/k").Chunks[0]
	c.ok(c.FlipBit(moved.Node, moved.ID))
	c.audit(verdicts("wrong", moved.Node))

	// The repair runs while a sweep is verifying the old copy.
	var repaired atomic.Int64
	proxies[old.Node].Behave(cheat.Behaviour{Only: func(id nodeapi.ChunkID) bool {
		if id.String() == old.ID {
			report, err := link.Call(t.Context(), c.Conn(), api.Repair, api.RepairRequest{})
			t.Logf("the repair: %+v, %v", report, err)
			repaired.Add(report.Repaired)
		}
		return false
	}})
	c.await(func(api.ClusterStatus) error {
		if call(c, api.Reclaim, api.ReclaimRequest{}); repaired.Load() == 0 {
			return errors.New("the old copy's lease has not ended")
		}
		return nil
	})
	if _, err := c.ChunkFile(old.Node, old.ID); !errors.Is(err, os.ErrNotExist) {
		t.Fatalf("the old copy is out of the trash: %v", err)
	}
}
