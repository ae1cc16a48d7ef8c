package chaos

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"slices"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/chaos/ledger"
	"github.com/holdfast/holdfast/internal/chaos/workload"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// Whether a cold object's chunks are files of their own, or records in packs.
const (
	inFiles = true
	inPacks = false
)

// coldKeys returns the cold objects of one kind, in an order from the seed.
func (s *scene) coldKeys(files bool) []workload.Key {
	keys := slices.DeleteFunc(workload.Cold(), func(k workload.Key) bool { return files != (k.Slot < 2) || k.Slot > 2 })
	s.random.Shuffle(len(keys), func(i, j int) { keys[i], keys[j] = keys[j], keys[i] })
	return keys
}

func (s *scene) coldKey(files bool) workload.Key { return s.coldKeys(files)[0] }

// chunksOf returns the chunks of an object of one stripe, in an order from the seed.
func (s *scene) chunksOf(ctx context.Context, key workload.Key) ([]ledger.Chunk, error) {
	detail, err := ask(ctx, s.run, api.Inspect, api.Name{Name: key.Name()})
	chunks := ledger.Catalog{detail}.Chunks()
	s.random.Shuffle(len(chunks), func(i, j int) { chunks[i], chunks[j] = chunks[j], chunks[i] })
	if err == nil && len(chunks) != stripeChunks {
		err = fmt.Errorf("%w: %s has %d chunks", errSkipped, key.Name(), len(chunks))
	}
	return chunks, err
}

func (s *scene) coldChunks(ctx context.Context, files bool) ([]ledger.Chunk, error) {
	return s.chunksOf(ctx, s.coldKey(files))
}

// spoil enters chunks in the ledger, and lets harm at each one's file.
func (s *scene) spoil(chunks []ledger.Chunk, harm func(c ledger.Chunk, path string) error) (err error) {
	paths := make([]string, len(chunks))
	for i, c := range chunks {
		if paths[i], err = s.cluster.ChunkFile(c.Node, c.ID); errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%w: %s has just moved", errSkipped, c)
		} else if err != nil {
			return err
		}
	}
	s.ledger.Damage(time.Now(), chunks...)
	for i, c := range chunks {
		if err := harm(c, paths[i]); err != nil {
			return err
		}
	}
	return nil
}

// survive harms n chunks of each of two objects. A get meets the damage of the first
// before any repair can, and that of the second is left for a round to find. All
// of it must be named, and both objects must stay readable.
func (s *scene) survive(ctx context.Context, keys []workload.Key, n int, harm func(target) error) error {
	read, err := s.aim(ctx, keys[0], n)
	if err != nil {
		return err
	}
	unread, err := s.aim(ctx, keys[1], n)
	if err != nil {
		return err
	}
	if err := s.readHarmed(ctx, read, func() error { return harm(read) }); err != nil {
		return err
	}
	if err := harm(unread); err != nil {
		return err
	}
	s.say("%s on %s, and %s on %s", read.key.Name(), list(holders(read.victims())), unread.key.Name(), list(holders(unread.victims())))
	if err := s.expectNamed(ctx, slices.Concat(read.victims(), unread.victims())); err != nil {
		return err
	}
	return s.mustRead(ctx, keys[:2]...)
}

// rot harms the files of n chunks of cold objects.
func (s *scene) rot(ctx context.Context, n int, harm func(c ledger.Chunk, path string) error) error {
	return s.survive(ctx, s.coldKeys(inFiles), n, func(t target) error { return s.spoil(t.victims(), harm) })
}

func holders(chunks []ledger.Chunk) (nodes []string) {
	for _, c := range chunks {
		nodes = append(nodes, c.Node)
	}
	return nodes
}

// rewrite changes a file's bytes in place.
func rewrite(path string, change func([]byte) []byte) error {
	data, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	data = change(data)
	_, err = f.Write(data)
	return errors.Join(err, f.Truncate(int64(len(data))), f.Sync(), f.Close())
}

func (s *scene) flipBit(data []byte) []byte {
	data[s.random.IntN(len(data))] ^= 1 << s.random.IntN(8)
	return data
}

func (s *scene) upToSpare() int { return 1 + s.random.IntN(spareChunks) }

func (s *scene) flip(ctx context.Context) error {
	return s.rot(ctx, s.upToSpare(), func(_ ledger.Chunk, path string) error { return rewrite(path, s.flipBit) })
}

func (s *scene) truncate(ctx context.Context) error {
	return s.rot(ctx, s.upToSpare(), func(_ ledger.Chunk, path string) error {
		return rewrite(path, func(data []byte) []byte { return data[:[]int{0, len(data) / 2, len(data) - 1}[s.random.IntN(3)]] })
	})
}

func (s *scene) remove(ctx context.Context) error {
	return s.rot(ctx, s.upToSpare(), func(_ ledger.Chunk, path string) error { return os.Remove(path) })
}

// misplace swaps the bytes of two chunks of a stripe.
func (s *scene) misplace(ctx context.Context) error {
	var first string
	return s.rot(ctx, 2, func(_ ledger.Chunk, path string) error {
		if first == "" {
			first = path
			return nil
		}
		other, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		var own []byte
		err = rewrite(first, func(data []byte) []byte { own = data; return other })
		first = ""
		return errors.Join(err, rewrite(path, func([]byte) []byte { return own }))
	})
}

// stale gives chunks the bytes that their positions had in the previous revision.
func (s *scene) stale(ctx context.Context) error {
	keys, old := []workload.Key{workload.Spare(0), workload.Spare(1)}, map[workload.Key]map[uint8][]byte{}
	for _, key := range keys {
		if err := s.put(ctx, key, workload.FileSize); err != nil {
			return err
		}
		chunks, err := s.chunksOf(ctx, key)
		if err != nil {
			return err
		}
		old[key] = map[uint8][]byte{}
		for _, c := range chunks {
			path, err := s.cluster.ChunkFile(c.Node, c.ID)
			if err == nil {
				old[key][idOf(c).Position], err = os.ReadFile(path)
			}
			if err != nil {
				return fmt.Errorf("%w: %w", errSkipped, err)
			}
		}
		if err := s.put(ctx, key, workload.FileSize); err != nil {
			return err
		}
	}
	return s.survive(ctx, keys, 1, func(t target) error {
		return s.spoil(t.victims(), func(c ledger.Chunk, path string) error {
			return rewrite(path, func([]byte) []byte { return old[t.key][idOf(c).Position] })
		})
	})
}

// idOf parses an id that the catalog gave, and so cannot be malformed.
func idOf(c ledger.Chunk) nodeapi.ChunkID {
	id, _ := nodeapi.ParseChunkID(c.ID)
	return id
}

// flipPacked works while the node is dead, so that no compaction undoes the harm.
func (s *scene) flipPacked(ctx context.Context) error {
	return s.survive(ctx, s.coldKeys(inPacks), 1, func(t target) error {
		victim := t.chunks[0]
		// A record has the id, 20 more bytes of header, and a chunk of over 500 bytes.
		name, offset, flipped := idOf(victim).Bytes(), nodeapi.IDSize+20+s.random.IntN(500), false
		err := s.down([]string{victim.Node}, func() error {
			s.ledger.Damage(time.Now(), victim)
			return s.eachFile(victim.Node, "packs/*.pack", func(path string) error {
				return rewrite(path, func(pack []byte) []byte {
					if at := bytes.LastIndex(pack, name[:]); at >= 0 && at+offset < len(pack) {
						pack[at+offset], flipped = pack[at+offset]^1, true
					}
					return pack
				})
			})
		})
		if err != nil {
			return err
		} else if !flipped {
			return fmt.Errorf("no pack holds %s", victim)
		}
		return s.await(ctx, recovery, victim.Node+" to start", func(ctx context.Context) error {
			_, err := s.behind[victim.Node].Ping(ctx)
			return err
		})
	})
}

// pastRedundancy destroys one chunk too many of an object that has a second name,
// and as many as it can spare of another. Just those two names are lost.
func (s *scene) pastRedundancy(ctx context.Context) error {
	doomed, spared, alias := workload.Spare(0), workload.Spare(1), workload.Bucket+"/alias"
	for _, key := range []workload.Key{doomed, spared} {
		if err := s.put(ctx, key, workload.FileSize); err != nil {
			return err
		}
	}
	if err := s.settle(ctx); err != nil {
		return err
	}
	many, err := s.chunksOf(ctx, doomed)
	if err != nil {
		return err
	}
	few, err := s.chunksOf(ctx, spared)
	if err != nil {
		return err
	}
	if _, err := ask(ctx, s.run, api.Copy, api.CopyRequest{From: doomed.Name(), To: alias}); err != nil {
		return err
	}
	chunks := slices.Concat(many[:spareChunks+1], few[:spareChunks])
	err = s.spoil(chunks, func(c ledger.Chunk, path string) error {
		if s.random.IntN(3) == 0 {
			return os.Remove(path)
		}
		return s.cluster.FlipBit(c.Node, c.ID) // in the same row each time
	})
	if err != nil {
		return err
	}
	s.say("%d chunks of %s, and %d of %s", spareChunks+1, doomed.Name(), spareChunks, spared.Name())
	if err := s.expectNamed(ctx, chunks); err != nil {
		return err
	}
	if err := s.expectLost(ctx, []string{doomed.Name(), alias}); err != nil {
		return err
	}
	if s.work.Get(ctx, doomed) == nil {
		return integrity.failf("%s was read, though it has too few good chunks", doomed.Name())
	}
	if err := s.mustRead(ctx, spared); err != nil {
		return err
	}
	if _, err := ask(ctx, s.run, api.Delete, api.DeleteRequest{Name: alias}); err != nil {
		return err
	}
	return s.discard(ctx, doomed)
}

func (s *scene) discard(ctx context.Context, key workload.Key) error {
	return s.await(ctx, progress, "a delete", func(ctx context.Context) error { return s.work.Delete(ctx, key) })
}
