package chaos

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"time"

	"github.com/holdfast/holdfast/internal/chaos/ledger"
	"github.com/holdfast/holdfast/internal/cheat"
)

func (r *run) dataDir(member string) string { return filepath.Join(r.cluster.Dir(), member, "data") }

// eachFile visits, in order, what matches a pattern in a member's data directory.
func (r *run) eachFile(member, pattern string, visit func(path string) error) error {
	names, err := fs.Glob(os.DirFS(r.dataDir(member)), pattern)
	for _, name := range names {
		err = errors.Join(err, visit(filepath.Join(r.dataDir(member), name)))
	}
	return err
}

// newDisk replaces a node's disk with an empty one.
func (s *scene) newDisk(ctx context.Context) error {
	node := s.pick(1)[0]
	// With no put under way, the catalog knows all that the disk held.
	resume := s.work.Pause()
	defer resume()
	if err := s.kill(node); err != nil {
		return err
	}
	catalog, err := s.catalog(ctx)
	if err != nil {
		return err
	}
	resume()
	chunks := catalog.Chunks(node)
	s.say("%s loses all its %d chunks", node, len(chunks))
	s.ledger.Damage(time.Now(), chunks...)
	if err := os.RemoveAll(s.dataDir(node)); err != nil {
		return err
	}
	if err := s.cluster.Launch(node, "--new-disk"); err != nil {
		return err
	}
	return s.expectNamed(ctx, chunks)
}

// fullDisk leaves some nodes no room, at times too many for a put to succeed.
func (s *scene) fullDisk(ctx context.Context) error {
	nodes := s.pick(1 + s.random.IntN(4))
	s.say("no room on %s", list(nodes))
	resize := func(capacity string) error {
		return s.down(nodes, func() (err error) {
			for _, node := range nodes {
				err = errors.Join(err, s.cluster.Configure(node, "capacity", capacity))
			}
			return err
		})
	}
	if err := resize("1"); err != nil {
		return err
	}
	if err := s.endure(ctx); err != nil {
		return err
	}
	return resize("0")
}

// endure lets a fault last through a round and the hold.
func (s *scene) endure(ctx context.Context) error {
	started := time.Now()
	if _, err := s.audit(ctx); err != nil {
		return err
	}
	return sleep(ctx, s.hold-time.Since(started))
}

// failingDisk has the kernel fail some nodes' writes. A limit above 0 cuts them
// off part of the way.
func (s *scene) failingDisk(ctx context.Context) error {
	nodes, limit := s.pick(1+s.random.IntN(4)), uint64(s.random.IntN(2)*s.random.IntN(64<<10))
	var undos []func() error
	for _, node := range nodes {
		undo, err := limitWrites(s.cluster.Pid(node), limit)
		if err != nil {
			return err
		}
		undos = append(undos, undo)
	}
	s.say("writes past byte %d of a file fail on %s", limit, list(nodes))
	err := s.endure(ctx)
	for _, undo := range undos {
		err = errors.Join(err, undo())
	}
	return err
}

// hangingDisk puts a named pipe in a chunk's place, so that the node's open blocks
// in the kernel. When the disk wakes, the chunk turns out to be empty.
func (s *scene) hangingDisk(ctx context.Context) error {
	key := s.coldKey(inFiles)
	chunks, err := s.chunksOf(ctx, key)
	if err != nil {
		return err
	}
	chunks = chunks[:1]
	pipe, twin := filepath.Join(s.cluster.Dir(), "pipe"), filepath.Join(s.cluster.Dir(), "pipe-twin")
	if err := makePipe(pipe); err != nil {
		return err
	}
	defer os.Remove(pipe)
	err = s.spoil(chunks, func(_ ledger.Chunk, path string) error {
		return errors.Join(os.Link(pipe, twin), os.Rename(twin, path))
	})
	if err != nil {
		return err
	}
	s.say("reads of %s hang on %s", key.Name(), chunks[0].Node)
	if _, err := s.auditOf(ctx, chunks); err != nil {
		return err
	}
	if err := s.mustRead(ctx, key); err != nil {
		return err
	}
	// No open blocks while this end is held, and none finds the pipe afterwards.
	end, err := os.OpenFile(pipe, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer end.Close()
	err = s.eachFile(chunks[0].Node, "chunks/*/"+chunks[0].ID+"*", func(path string) error {
		return errors.Join(os.WriteFile(twin, nil, 0o600), os.Rename(twin, path))
	})
	if err != nil {
		return err
	}
	return s.expectNamed(ctx, chunks)
}

// tornWrite kills nodes and leaves what a power cut could: rubbish after the last
// record of each pack, and a partial file.
func (s *scene) tornWrite(context.Context) error {
	nodes := s.pick(1 + s.random.IntN(len(s.nodes)))
	s.say("SIGKILL %s, and tear the writes", list(nodes))
	rubbish := func() []byte {
		b := []byte("HFP1")[:4*s.random.IntN(2)]
		for range s.random.IntN(600) {
			b = append(b, byte(s.random.Uint32()))
		}
		return b
	}
	return s.down(nodes, func() (err error) {
		for _, node := range nodes {
			err = errors.Join(err,
				os.WriteFile(filepath.Join(s.dataDir(node), "tmp", "torn"), rubbish(), 0o600),
				s.eachFile(node, "packs/*.pack", func(path string) error {
					return rewrite(path, func(pack []byte) []byte { return append(pack, rubbish()...) })
				}))
		}
		return err
	})
}

// nodeClock restarts a node as if its date had jumped by years. It reports the
// false time, and the dates in its trash lie as far the other way.
func (s *scene) nodeClock(ctx context.Context) error {
	const year = 365 * 24 * time.Hour
	node, jump := s.pick(1)[0], time.Duration(1+s.random.IntN(20))*year
	if s.random.IntN(2) == 0 {
		jump = -jump
	}
	s.say("%s jumps by %+d years", node, jump/year)
	err := s.down([]string{node}, func() error {
		return s.eachFile(node, "chunks/*/*.trash-*", func(path string) error {
			chunk, _, _ := strings.Cut(filepath.Base(path), ".")
			date := strconv.FormatInt(time.Now().Add(-jump).UnixNano(), 10)
			return os.Rename(path, filepath.Join(filepath.Dir(path), fmt.Sprintf("%s.trash-%s", chunk, date)))
		})
	})
	if err != nil {
		return err
	}
	defer s.behave(node, cheat.Behaviour{Skew: jump})()
	return s.endure(ctx)
}
