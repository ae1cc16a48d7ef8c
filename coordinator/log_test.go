package coordinator_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/api"
)

// commands reads a stopped coordinator's log.
func (c *cluster) commands(name string) (entries [][]byte) {
	store, err := raftboltdb.NewBoltStore(filepath.Join(c.Dir(), name, "data", "raft", "log.db"))
	c.ok(err)
	defer store.Close()
	first, _ := store.FirstIndex()
	last, _ := store.LastIndex()
	for index := first; index <= last; index++ {
		var entry raft.Log
		if c.ok(store.GetLog(index, &entry)); entry.Type == raft.LogCommand {
			entries = append(entries, entry.Data)
		}
	}
	return entries
}

func TestLogHoldsOnlyPointsAndParity(t *testing.T) {
	t.Parallel()
	const s, p, small = 6, 2*1 + 2, 200
	c := start(t, 1, 6)
	data := c.put("b/k", 2<<20)
	var sealed [][]byte
	for _, chunk := range c.stripe("b/k").Chunks {
		path, err := c.ChunkFile(chunk.Node, chunk.ID)
		c.ok(err)
		content, err := os.ReadFile(path)
		c.ok(err)
		sealed = append(sealed, content)
	}
	for i := range small {
		c.put(fmt.Sprint("small/", i), 100)
	}
	c.audit(nil)
	c.ok(c.Stop("c1"))

	entries := c.commands("c1")
	log, stripes, roundBytes := bytes.Join(entries, nil), 0, 0
	for _, entry := range entries {
		command, err := catalog.Decode(entry)
		c.ok(err)
		if command.QueueRound != nil || command.Spend != nil || command.Settle != nil {
			roundBytes += len(entry)
		}
		if command.Put == nil || command.Put.Object.Name != "b/k" {
			continue
		}
		stripes++
		tokens := []byte(command.Put.Stripes[0].Tokens)
		// Beside the tokens, the entry has too little room for anything per token.
		if len(tokens) != 32*8*(1+p) || len(entry)-len(tokens) > 32*8+16*s {
			t.Fatalf("the put's entry has %d bytes, %d of them tokens", len(entry), len(tokens))
		}
		for r := bytes.NewReader(tokens); r.Len() > 0; _, _ = r.Seek(8*p, io.SeekCurrent) {
			var point uint64
			c.ok(binary.Read(r, binary.LittleEndian, &point))
			for _, chunk := range sealed {
				h := fingerprint.New(fingerprint.Polynomial, point)
				_, _ = h.Write(chunk)
				if bytes.Contains(log, binary.LittleEndian.AppendUint64(nil, h.Sum64())) || bytes.Contains(log, binary.BigEndian.AppendUint64(nil, h.Sum64())) {
					t.Fatal("the log holds a chunk's own fingerprint")
				}
			}
		}
	}
	if stripes != 1 || bytes.Contains(log, data[:16]) || bytes.Contains(log, sealed[0][:16]) || roundBytes == 0 || roundBytes > 16*small {
		t.Fatalf("%d puts found; the round wrote %d bytes", stripes, roundBytes)
	}
}

func TestDamagedLogIsRefusedAndCopiedAfresh(t *testing.T) {
	t.Parallel()
	c := start(t, 3, 1, "stripe.k=1", "stripe.m=0", "catalog.snapshot_every=64")
	for i := range 100 {
		c.put(fmt.Sprint("b/needle-", i), 10)
	}
	dir := filepath.Join(c.Dir(), "c2", "data", "raft")
	for _, pattern := range []string{"snapshots/*/state.bin", "log.db"} {
		var content []byte
		c.put("b/"+pattern, 10)
		needle := map[bool][]byte{true: []byte("b/log.db"), false: []byte("b/needle-")}[pattern == "log.db"]
		c.await(func(api.ClusterStatus) error {
			paths, _ := filepath.Glob(filepath.Join(dir, pattern))
			if len(paths) == 1 && !strings.Contains(paths[0], ".tmp") {
				if content, _ = os.ReadFile(paths[0]); bytes.Contains(content, needle) {
					return nil
				}
			}
			return fmt.Errorf("%s does not hold %s yet", pattern, needle)
		})
		c.ok(c.Stop("c2"))
		paths, err := filepath.Glob(filepath.Join(dir, pattern))
		c.ok(err)
		content, err = os.ReadFile(paths[0])
		c.ok(err)
		c.ok(os.WriteFile(paths[0], bytes.ReplaceAll(content, needle, bytes.ToUpper(needle)), 0o600))
		if err := c.Resume("c2"); err == nil || !strings.Contains(err.Error(), "move that folder away") {
			t.Fatalf("with a damaged %s: %v", pattern, err)
		}
		c.ok(os.RemoveAll(dir))
		c.resume("c2")
		c.await(func(s api.ClusterStatus) error {
			if s.Coordinators[1].Joining {
				return fmt.Errorf("c2 is still catching up")
			}
			return nil
		})
	}
	c.stop("c1")
	c.expect("b/needle-7", content("b/needle-7", 10))
}

// A coordinator that has lost its disk must not help to elect one that lacks a
// write which the two of them had acknowledged.
func TestEmptyCoordinatorCannotElectAStaleOne(t *testing.T) {
	t.Parallel()
	c := start(t, 3, 1, "stripe.k=1", "stripe.m=0")
	c.stop("c3")
	data := c.put("b/k", 10)
	c.ok(c.Stop("c1"))
	c.ok(c.Stop("c2"))
	c.ok(os.RemoveAll(filepath.Join(c.Dir(), "c2", "data")))
	c.ok(c.Resume("c2"))
	c.ok(c.Resume("c3"))
	// This waits for a leader for many election time-outs.
	if status, err := c.Conn().Status(t.Context()); err != nil || status.Leader != "" || status.Health != api.Unreachable {
		t.Fatalf("leader %q, %q: %v", status.Leader, status.Summary, err)
	}
	c.resume("c1")
	c.expect("b/k", data)
}

// onWrite calls itself with each message of a log.
type onWrite func(message []byte)

func (f onWrite) Write(p []byte) (int, error) {
	f(p)
	return len(p), nil
}

func TestPortIsClosedWhileTheCatalogLoads(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 1, "stripe.k=1", "stripe.m=0")
	c.ok(c.Stop("c1"))
	cfg, err := clusterconfig.LoadCoordinator(c.Config("c1"))
	c.ok(err)
	dialled := errors.New("no snapshot was loaded")
	log := onWrite(func(message []byte) {
		if bytes.Contains(message, []byte("restored from snapshot")) {
			var conn net.Conn
			if conn, dialled = net.Dial("tcp", cfg.Listen); dialled == nil {
				conn.Close()
			}
		}
	})
	running, err := coordinator.Start(cfg, slog.New(slog.NewTextHandler(log, &slog.HandlerOptions{Level: slog.LevelDebug})))
	c.ok(err)
	if c.ok(running.Close()); !errors.As(dialled, new(*net.OpError)) {
		t.Fatalf("a caller during the load got %v, and would wait for its end", dialled)
	}
}
