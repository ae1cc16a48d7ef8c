// Package olddata holds clusters that earlier versions wrote. Every later version
// must open, read, audit and restore them, so an archive in testdata is never
// changed or removed. When a format changes, add one with
//
//	go test ./integration/olddata -run TestWrite -write NAME
//
// The keys in the archives protect nothing else.
package olddata

import (
	"bytes"
	"context"
	"crypto/sha256"
	"flag"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/coordinator"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local"
	"github.com/holdfast/holdfast/internal/local/site"
)

var write = flag.String("write", "", "write a new archive of this `NAME`")

// sizes are the objects in every archive: an empty one, packed ones, and one of
// two rows with a file for each chunk.
func sizes() map[string]int {
	return map[string]int{"old/empty": 0, "old/small": 100, "old/é/\x00 odd": 3000, "old/large": 257 << 10, "old/in-the-log": 77}
}

// content repeats the SHA-256 of the name.
func content(name string, size int) []byte {
	sum := sha256.Sum256([]byte(name))
	return bytes.Repeat(sum[:], size/len(sum)+1)[:size]
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func check(t *testing.T, err error) {
	if t.Helper(); err != nil {
		t.Fatal(err)
	}
}

func TestOldClustersOpen(t *testing.T) {
	archives := must(filepath.Glob("testdata/*.zip"))
	if len(archives) == 0 {
		t.Fatal("there is no archive")
	}
	for _, archive := range archives {
		t.Run(filepath.Base(archive), func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
			defer cancel()
			dir := t.TempDir()
			check(t, unpack(archive, dir))
			defer movePorts(t, dir)()
			cluster := must(local.Start(ctx, dir, local.Options{}))
			defer cluster.Close()
			c := must(client.Open(cluster.ClientConfig()))
			defer c.Close()

			if report := must(c.Audit(ctx, "")); !report.Clean() || report.Stripes != 5 || report.TokensSpent != 5 || report.BytesReadBack != 0 {
				t.Fatalf("the old tokens do not pass: %+v", report)
			}
			upload := must(c.Uploads(ctx, "old", client.ListOptions{})).Uploads[0]
			must(c.CompleteUpload(ctx, upload.Name, upload.ID, must(c.Parts(ctx, upload.Name, upload.ID, 0, 0)).Parts, client.CompleteOptions{}))
			all := sizes()
			all["old/parts"] = 500
			// Each node is left out in turn, so that every chunk is read.
			for _, name := range cluster.Nodes() {
				check(t, cluster.Stop(name))
				for name, size := range all {
					r := must(c.Get(ctx, name, client.GetOptions{}))
					if got := must(io.ReadAll(r)); !bytes.Equal(got, content(name, size)) || r.Object.Metadata["name"] != name {
						t.Errorf("%q reads as %d other bytes, with %+v", name, len(got), r.Object)
					}
					r.Close()
				}
				check(t, cluster.Resume(name))
			}

			key := must(link.Call(ctx, cluster.Conn(), api.Keys, api.None{}))[0]
			key = must(link.Call(ctx, cluster.Conn(), api.LookUpKey, api.Name{Name: key.AccessKey}))
			rounds := must(link.Call(ctx, cluster.Conn(), api.Rounds, api.RoundsRequest{}))
			if key.SecretKey != string(must(os.ReadFile(filepath.Join(dir, "secret")))) || len(rounds) != 2 || len(rounds[1].Findings) != 1 {
				t.Errorf("the access key or the history has changed: %+v", rounds)
			}
			backup := bytes.NewReader(must(os.ReadFile(filepath.Join(dir, "old.backup"))))
			if summary := must(coordinator.CheckBackup(backup, filepath.Join(dir, "recovery.key"))); summary.Objects != int64(len(sizes())) {
				t.Errorf("the backup holds %+v", summary)
			}
		})
	}
}

func TestWrite(t *testing.T) {
	if *write == "" {
		t.Skip("no -write")
	}
	ctx, dir := t.Context(), t.TempDir()
	cluster := must(local.Start(ctx, dir, local.Options{Coordinators: 1, Nodes: 3, Set: []string{
		"stripe.k=2", "stripe.m=1", "certificates.lifetime=36000d", "catalog.snapshot_every=64", "audit.every=0", "reclaim.uploads=36000d", "repair.auto=false",
	}}))
	defer cluster.Close()
	c := must(client.Open(cluster.ClientConfig()))
	named := func(name string) client.Attributes {
		return client.Attributes{Metadata: map[string]string{"name": name}}
	}
	put := func(name string, size int) {
		must(c.Put(ctx, name, bytes.NewReader(content(name, size)), client.PutOptions{Attributes: named(name)}))
	}
	for name, size := range sizes() {
		if !strings.HasSuffix(name, "log") {
			put(name, size)
		}
	}
	upload := must(c.CreateUpload(ctx, "old/parts", named("old/parts")))
	must(c.PutPart(ctx, upload.Name, upload.ID, 1, bytes.NewReader(content("old/parts", 500)), client.PartOptions{}))
	key := must(link.Call(ctx, cluster.Conn(), api.AddKey, api.AccessKey{Name: "s3", Role: "read"}))
	check(t, os.WriteFile(filepath.Join(dir, "secret"), []byte(key.SecretKey), 0o600))
	chunk := must(link.Call(ctx, cluster.Conn(), api.Inspect, api.Name{Name: "old/large"})).Stripes[0].Chunks[0]
	check(t, cluster.FlipBit(chunk.Node, chunk.ID))
	must(c.Audit(ctx, ""))
	must(link.Call(ctx, cluster.Conn(), api.Repair, api.RepairRequest{}))

	// All that goes into a snapshot, and the rest into the log after it.
	for range 64 {
		put("old/deleted", 1)
	}
	must(cluster.Await(ctx, func(api.ClusterStatus) error {
		if len(must(filepath.Glob(filepath.Join(dir, "c1/data/raft/snapshots/1-1-*")))) > 0 {
			return os.ErrNotExist
		}
		return nil
	}))
	check(t, c.Delete(ctx, "old/deleted", client.Condition{}))
	put("old/in-the-log", sizes()["old/in-the-log"])
	var backup bytes.Buffer
	check(t, cluster.Conn().Backup(ctx, &backup))
	check(t, os.WriteFile(filepath.Join(dir, "old.backup"), backup.Bytes(), 0o600))
	must(cluster.Await(ctx, site.InState(api.Alive, cluster.Nodes()...)))
	check(t, cluster.Close())
	check(t, pack(dir, filepath.Join("testdata", *write+".zip")))
}
