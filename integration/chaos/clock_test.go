//go:build linux && planted

package chaos

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"
	"unsafe"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/chaos/workload"
	"github.com/holdfast/holdfast/internal/link"
)

const year = 365 * 24 * time.Hour

// clocks is a trial whose members' wall clocks can be set while they run. Those of
// the clients stay right.
type clocks struct {
	*trial
	offsets map[string]*atomic.Int64
}

func startClocks(t *testing.T, set ...string) clocks {
	c, dir := clocks{newTrial(t, set...), map[string]*atomic.Int64{}}, t.TempDir()
	for _, name := range c.Members() {
		f, err := os.Create(filepath.Join(dir, name))
		c.must(err)
		c.must(f.Truncate(8))
		shared, err := syscall.Mmap(int(f.Fd()), 0, 8, syscall.PROT_READ|syscall.PROT_WRITE, syscall.MAP_SHARED)
		c.must(errors.Join(err, f.Close()))
		t.Cleanup(func() { c.must(syscall.Munmap(shared)) })
		c.offsets[name] = (*atomic.Int64)(unsafe.Pointer(&shared[0]))
		c.SetEnv(name, clockFile+"="+f.Name())
	}
	c.start()
	return c
}

func (c clocks) set(off time.Duration, names ...string) {
	for _, name := range names {
		c.offsets[name].Store(int64(off / time.Second))
	}
}

// restart leaves no connection from before, which would hide a bad certificate.
func (c clocks) restart(names ...string) {
	c.must(c.Kill(names...))
	c.must(c.LaunchAll())
}

func near(t time.Time, off time.Duration) error {
	if (time.Until(t) - off).Abs() > 10*time.Minute {
		return fmt.Errorf("%s is not %s from now", t, off)
	}
	return nil
}

// awaitSchedules waits for a scheduled round and a backup by the leader's clock.
func (c clocks) awaitSchedules(off time.Duration, backups string) {
	c.t.Helper()
	var last uint64
	c.await("a new scheduled round", func(ctx context.Context) error {
		reports, err := link.Call(ctx, c.Conn(), api.Rounds, api.RoundsRequest{Brief: true})
		if err != nil || len(reports) == 0 {
			return errors.Join(errors.New("no round has ended"), err)
		}
		if last == 0 {
			last = reports[0].Round
		}
		if !slices.ContainsFunc(reports, func(r api.Report) bool { return r.Round > last && r.Scheduled && near(r.Started, off) == nil }) {
			return fmt.Errorf("none has followed round %d", last)
		}
		return nil
	})
	c.await("the kept backups to be the latest", func(context.Context) error {
		names, err := filepath.Glob(filepath.Join(backups, "*.backup"))
		if err != nil || len(names) == 0 {
			return errors.Join(errors.New("there is none"), err)
		}
		for _, name := range names {
			taken, err := time.Parse("20060102T150405.000Z.backup", name[strings.LastIndexByte(name, '-')+1:])
			if err := errors.Join(err, near(taken, off)); err != nil {
				return err
			}
		}
		return nil
	})
}

// trashed lists the chunk files in the nodes' trash.
func (c clocks) trashed() []string {
	files, err := filepath.Glob(filepath.Join(c.Dir(), "n*", "data", "chunks", "*", "*.trash-*"))
	c.must(err)
	return files
}

// With certificates that last 30 years, only a jump back to before their issue upsets them.
func TestClockJumpsDoNoHarm(t *testing.T) {
	t.Parallel()
	backups := t.TempDir()
	c := startClocks(t, "certificates.lifetime=10950d", "audit.every=500ms", "backup.every=1s", "backup.keep=2", "backup.dir="+backups)
	var upload api.UploadName
	c.await("an upload", func(ctx context.Context) error {
		created, err := link.Call(ctx, c.Conn(), api.CreateUpload, api.CreateUploadRequest{Name: workload.Bucket + "/upload"})
		upload = api.UploadName{Name: created.Name, ID: created.ID}
		return err
	})
	c.await("a chunk in the trash", func(ctx context.Context) error {
		if err := c.load.Put(ctx, workload.Spare(0), workload.FileSize); err != nil || len(c.trashed()) > 0 {
			return err
		}
		return errors.New("there is none")
	})
	trash := c.trashed()

	for _, jump := range []struct{ coordinators, nodes time.Duration }{
		{5 * time.Hour, -20 * time.Hour}, {10 * year, 0}, {-20 * time.Hour, 10 * year}, {0, 0},
	} {
		// The members also differ among themselves, by minutes.
		for i, name := range c.Coordinators() {
			c.set(jump.coordinators+time.Duration(i)*time.Minute, name)
		}
		for i, name := range c.Nodes() {
			c.set(jump.nodes-time.Duration(i)*time.Minute, name)
		}
		c.awaitStatus("the nodes' skew to show", func(s api.ClusterStatus) error {
			return near(time.Now().Add(time.Duration(s.Nodes[0].ClockSkew)*time.Second), jump.nodes-jump.coordinators)
		})
		c.awaitService()
		c.awaitSchedules(jump.coordinators, backups)
		c.await("a sweep", func(ctx context.Context) error {
			report, err := link.Call(ctx, c.Conn(), api.Reclaim, api.ReclaimRequest{})
			if err == nil && len(report.Skipped) > 0 {
				err = fmt.Errorf("it skipped %q", report.Skipped)
			}
			return err
		})
	}

	// The trash lasts a day and an upload a week, and only seconds have passed.
	left := c.trashed()
	if i := slices.IndexFunc(trash, func(file string) bool { return !slices.Contains(left, file) }); i >= 0 {
		t.Errorf("%s was purged early", trash[i])
	}
	if _, err := link.Call(t.Context(), c.Conn(), api.AbortUpload, upload); err != nil {
		t.Errorf("the upload has not lasted: %v", err)
	}
	c.finish()
}

// awaitComplaint waits until a new client's call to a coordinator fails, and blames a clock.
func (c clocks) awaitComplaint(name string) {
	c.t.Helper()
	cfg, err := clusterconfig.LoadClient(c.ClientConfig())
	c.must(err)
	c.await("an error that names the clock of "+name, func(ctx context.Context) error {
		conn, err := link.Open(cfg)
		c.must(err)
		defer conn.Close()
		if _, err = link.Call(ctx, c.only(conn, name), api.Buckets, api.None{}); err == nil || !strings.Contains(err.Error(), "clock") {
			return fmt.Errorf("the call gave %w", err)
		}
		return nil
	})
	c.await(name+" to log the cause", func(context.Context) error {
		if !c.logged(name, "this machine's clock says") {
			return errors.New("it has not")
		}
		return nil
	})
}

// awaitRenewal waits until the members' certificates last for a year from their clocks.
func (c clocks) awaitRenewal(off time.Duration, names ...string) {
	c.t.Helper()
	for _, name := range names {
		c.await("a new certificate for "+name, func(context.Context) error {
			id, err := c.Identity(name)
			if err != nil {
				return err
			}
			return near(id.Certificate().NotAfter, off+year)
		})
	}
}

func TestClockJumpsUpsetCertificatesOnlyWhileTheyLast(t *testing.T) {
	t.Parallel()
	c := startClocks(t)

	// All share a source of time that goes wrong, and renew their certificates by it.
	const due = 300 * 24 * time.Hour
	c.set(due, c.Members()...)
	c.awaitRenewal(due, c.Nodes()...)
	c.restart(c.Coordinators()...) // or they would take a minute to notice
	c.awaitRenewal(due, c.Coordinators()...)
	c.set(0, c.Members()...)
	c.restart(c.Members()...)
	c.awaitWhole()
	c.awaitService()

	for _, off := range []time.Duration{10 * year, -10 * year} {
		leader, node := c.awaitWhole(), c.Nodes()[0]
		c.set(off, leader, node)
		c.awaitComplaint(leader)
		c.set(0, leader, node)
		c.awaitWhole()
		c.awaitService()
	}
	c.finish()
}
