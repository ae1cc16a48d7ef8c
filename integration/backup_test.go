//go:build operations

package integration

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/harness"
)

type backupSummary struct {
	Cluster string
	Objects int
}

func (c *cluster) recoveryKey() string { return filepath.Join(c.Dir(), "recovery.key") }

// restore destroys every coordinator, and returns their successor at a new address.
func (c *cluster) restore(file string) *cluster {
	c.t.Helper()
	coordinators := c.Coordinators()
	c.must(c.Kill(coordinators...))
	for _, name := range coordinators {
		c.must(os.RemoveAll(filepath.Join(c.Dir(), name)))
	}
	port, err := c.SparePorts(9)
	c.must(err)
	dir := filepath.Join(c.t.TempDir(), "restored")
	c.run("restore", file, "--key", c.recoveryKey(), "--dir", dir, "--coordinators", strconv.Itoa(len(coordinators)), "--base-port", strconv.Itoa(port))
	restored := open(c.t, harness.Options{Dir: dir})
	restored.launch(restored.Members()...)
	return restored
}

func TestRestoreFindsMovedChunksAndDeletesNothingLater(t *testing.T) {
	c := start(t, 3, 4)
	c.fill("kept", 12, filed)
	c.fill("packed", 12, 100)
	c.put("deleted", filed)
	expect(c, warns(c.status(), "There is no backup"), "a warning", c.status())
	file := filepath.Join(t.TempDir(), "catalog.backup")
	c.run("backup", file)
	atBackup := maps.Clone(c.stored)
	expect(c, !warns(c.status(), "backup"), "no warning", c.status())

	// Chunks move, also to a node that the backup has never heard of, and their
	// old copies are purged. One object goes to the trash, and others are new.
	c.enrol("n5", "nodes", "add")
	c.launch("n5")
	c.run("nodes", "drain", "--wait", "n1")
	c.run("nodes", "drain", "--wait", "n2")
	c.run("reclaim", "--empty-trash")
	c.remove("deleted")
	var later []string
	for _, key := range c.fill("later", 4, filed) {
		for _, chunk := range c.stripe(key).Chunks {
			later = append(later, chunk.ID)
		}
	}
	c.awaitFiles(3*(12+4), 3, c.Nodes()...)
	c.auditClean()

	r := c.restore(file)
	r.stored = atBackup
	r.await("the reconciling to end", func(s api.ClusterStatus) bool { return !s.Reconciling })
	expect(r, r.stripe("kept/0").Tokens == 0, "every token to count as spent", r.stripe("kept/0"))
	r.readAll()
	report := r.auditClean()
	expect(r, report.TokensSpent == 0 && report.StripesRenewed == int64(len(atBackup)), "fresh tokens for every stripe", report)
	for _, n := range r.awaitHealth(api.Safe).Nodes {
		expect(r, n.Standing == "good", "no blame for what moved", n)
	}

	swept := ask[api.ReclaimReport](r, "reclaim", "--force", "--empty-trash")
	live, _ := c.files(c.Nodes()...)
	expect(r, swept.Unknown == int64(len(later)) && len(except(later, live...)) == 0, "the later chunks to be kept", swept)
	expect(r, warns(r.status(), "reclaim --unknown"), "a warning of them", r.status())
	r.run("reclaim", "--unknown", "--empty-trash")
	c.awaitFiles(3*(12+1), 0, c.Nodes()...)
	r.put("new", filed)
	r.readAll()
	r.auditClean()
}

func TestRestoreWaitsForANodeThatIsDown(t *testing.T) {
	c := start(t, 1, 4)
	c.fill("kept", 24, filed)
	file := filepath.Join(t.TempDir(), "catalog.backup")
	c.run("backup", file)
	c.lose("n4")

	r := c.restore(file)
	r.stored = c.stored
	r.awaitState(api.Alive, "n1", "n2", "n3")
	r.throughout(2*twoLooks, "the reconciling to wait", func(s api.ClusterStatus) bool { return s.Reconciling && warns(s, "repair --now") })
	r.readAll()
	r.run("repair", "--now")
	r.auditClean()
}

func TestRestoreAfterCoordinatorsChanged(t *testing.T) {
	c := start(t, 1, 3)
	c.fill("kept", 4, 1000)
	file := filepath.Join(t.TempDir(), "catalog.backup")
	c.run("backup", file)
	// The nodes learn to refuse a name that the backup still takes for good.
	c.enrol("c2", "coordinators", "add")
	c.launch("c2")
	c.awaitVoters("c1", "c2")
	c.use("c1", "c2")
	c.run("coordinators", "remove", "c1")
	c.awaitRevocations()
	late := c.addClient("late", "--role", "read")

	r := c.restore(file)
	r.stored = c.stored
	r.awaitState(api.Alive, c.Nodes()...)
	r.readAll()
	r.put("new", 1000)
	r.auditClean()

	// A client that the backup does not know still holds a good certificate.
	r.point(late, r.Coordinators()...)
	r.run("--config", late, "ls", bucket)
	r.refuses("--unlisted", "clients", "revoke", "late")
	r.run("clients", "revoke", "late", "--unlisted")
	r.refuses("revoked", "--config", late, "ls", bucket)
}

// awaitRevocations waits until every node has been told of a retired coordinator.
func (c *cluster) awaitRevocations() {
	c.t.Helper()
	for _, node := range c.Nodes() {
		c.eventually(func() error {
			_, err := os.Stat(filepath.Join(c.member(node).Data, "revoked.json"))
			return err
		})
	}
}

func TestScheduledBackups(t *testing.T) {
	c := start(t, 1, 3, "backup.every=1s", "backup.dir=backups", "backup.keep=2")
	c.put("secret-name", 100)
	dir := filepath.Join(c.Dir(), "c1", "backups")
	seen := map[string]bool{}
	list := func() []string {
		files, err := filepath.Glob(filepath.Join(dir, "holdfast-*.backup"))
		c.must(err)
		return files
	}
	c.eventually(func() error {
		for _, file := range list() {
			seen[file] = true
		}
		if len(seen) < 4 {
			return fmt.Errorf("the backups so far are %v", seen)
		}
		return nil
	})
	cluster := c.status().Cluster
	c.must(c.Terminate(c.ctx(), "c1"))
	files := list()
	// The stop may fall between a backup and the pruning after it.
	expect(c, len(files) == 2 || len(files) == 3, "backup.keep files", files)
	newest := slices.Max(files)
	checked := ask[backupSummary](c, "backup", "check", newest, "--key", c.recoveryKey())
	expect(c, checked == backupSummary{cluster, 1}, "the cluster's one object", checked)

	sealed, err := os.ReadFile(newest)
	c.must(err)
	expect(c, !strings.Contains(string(sealed), "secret-name"), "an encrypted file", newest)
	c.refuses("key", "backup", "check", newest, "--key", prepare(t, 1, 3).recoveryKey())
	cut, target := filepath.Join(t.TempDir(), "cut"), filepath.Join(t.TempDir(), "restored")
	c.must(os.WriteFile(cut, sealed[:len(sealed)-1], 0o600))
	c.refuses(cut, "backup", "check", cut, "--key", c.recoveryKey())
	c.refuses(cut, "restore", cut, "--key", c.recoveryKey(), "--dir", target)
	left, _ := os.ReadDir(target)
	expect(c, len(left) == 0, "a failed restore to write nothing", len(left))

	// A file takes the folder's place, so that no further backup succeeds.
	c.must(os.RemoveAll(dir))
	c.must(os.WriteFile(dir, nil, 0o600))
	c.launch("c1")
	c.awaitLog("c1", "cannot take a backup")
	c.await("a warning", func(s api.ClusterStatus) bool { return warns(s, "The last backup is") })
}

func TestRecoverFromOneSurvivor(t *testing.T) {
	c := start(t, 3, 4)
	c.fill("kept", 8, filed)
	c.awaitSameCatalog("c1", "c2", "c3")
	c.must(c.Kill("c2", "c3"))
	down := decoded[api.ClusterStatus](c.begin(nil, "status", "--json").exits(1))
	expect(c, down.Health == api.Unreachable && strings.Contains(down.Summary, "holdfast recover"), "advice to recover", down)

	c.refuses("in use", "recover", "--config", c.Config("c1"), "--yes")
	c.must(c.Terminate(c.ctx(), "c1"))
	c.begin(nil, "recover", "--config", c.Config("c1")).exits(2)
	recovered := ask[backupSummary](c, "recover", "--config", c.Config("c1"), "--yes")
	expect(c, recovered.Objects == 8, "all objects", recovered)
	c.launch("c1")
	c.readAll()
	report := c.auditClean()
	expect(c, report.TokensSpent == 0, "no token from before", report)
	c.fill("later", 4, filed)
	c.awaitRevocations()

	// The old two make a quorum of their own, but reach no node.
	before, _ := c.files(c.Nodes()...)
	c.use("c2", "c3")
	c.launch("c2", "c3")
	_ = c.begin(nil, "rm", "-r", bucket+"/kept").wait() // whatever they reply, it must do no harm
	_ = c.begin(nil, "reclaim", "--force", "--unknown", "--empty-trash").wait()
	c.awaitState(api.Dead, c.Nodes()...)
	after, _ := c.files(c.Nodes()...)
	expect(c, slices.Equal(before, after), "the chunks to be untouched", after)

	c.use("c1")
	c.enrol("c4", "coordinators", "add")
	c.launch("c4")
	c.awaitVoters("c1", "c4")
	c.readAll()
	c.auditClean()
}
