package prover

import (
	"context"
	"errors"
	"log/slog"
	"math/rand/v2"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/disk/disktest"
	"github.com/holdfast/holdfast/node/internal/pace"
	"github.com/holdfast/holdfast/node/internal/store"
)

// fixture has 20 large chunks, and then 100 small ones that fill a page each.
type fixture struct {
	*Prover
	disk       *disktest.Disk
	challenges []nodeapi.Challenge
	right      []uint64

	mu  sync.Mutex
	got []byte // for each challenge: '.' right, 'W' wrong, 'M' missing, 'N' declined, ' ' nothing yet
}

func newFixture(t *testing.T) *fixture {
	f := &fixture{disk: disktest.New()}
	s, err := store.Open(f.disk, store.Options{Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	var chunks []nodeapi.Chunk
	for i := range 120 {
		c := nodeapi.Chunk{ID: nodeapi.ChunkID{Serial: uint32(i)}, Data: make([]byte, 4096-53)}
		if i < 20 {
			c.Data = make([]byte, 70000)
		}
		_, _ = rand.NewChaCha8([32]byte{byte(i)}).Read(c.Data)
		h := fingerprint.New(fingerprint.Polynomial, uint64(i+2))
		_, _ = h.Write(c.Data)
		chunks, f.right = append(chunks, c), append(f.right, h.Sum64())
		f.challenges = append(f.challenges, nodeapi.Challenge{ID: c.ID, Length: int64(len(c.Data)), Family: fingerprint.Polynomial, Point: uint64(i + 2)})
	}
	if err := errors.Join(s.Put(chunks)...); err != nil {
		t.Fatal(err)
	}
	s.Close()
	f.Prover = New(s)
	return f
}

func (f *fixture) run(ctx context.Context, rate int64) {
	f.mu.Lock()
	got := []byte(strings.Repeat(" ", len(f.challenges)))
	f.got = got
	f.mu.Unlock()
	f.Challenge(ctx, f.challenges, pace.New().Flow(&nodeapi.Pace{Rate: rate}), func(i int, a nodeapi.Answer) {
		f.mu.Lock()
		defer f.mu.Unlock()
		if got[i] = "NWM"[a.Outcome]; a.Outcome == nodeapi.Answered && a.Value == f.right[i] {
			got[i] = '.'
		}
	})
}

// spoil has fault decide the reads of the first 10 large chunks and of small chunk 50.
func (f *fixture) spoil(fault func() error) {
	f.disk.Intercept(func(c disktest.Call) error {
		small := strings.HasPrefix(c.Name, "packs") && c.Offset <= 50*4096 && c.Offset+c.Count > 50*4096
		large := strings.HasPrefix(c.Name, "chunks") && c.Name[len(c.Name)-2:] < "0a"
		if c.Op == "ReadAt" && (small || large) {
			return fault()
		}
		return nil
	})
}

func (f *fixture) expect(t *testing.T, spoiled string) {
	t.Helper()
	f.mu.Lock()
	defer f.mu.Unlock()
	if want := strings.Repeat(spoiled, 10) + strings.Repeat(".", 60) + spoiled + strings.Repeat(".", 49); string(f.got) != want {
		t.Errorf("\n got %q\nwant %q", f.got, want)
	}
}

func TestNeighboursShareReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		var reads atomic.Int32
		f.disk.Intercept(func(c disktest.Call) error {
			if c.Op == "ReadAt" {
				reads.Add(1)
			}
			return nil
		})
		f.run(t.Context(), 0)
		if f.expect(t, "."); reads.Load() != 21 {
			t.Errorf("%d reads for 20 files and a pack", reads.Load())
		}
	})
}

func TestAFailedReadCostsOnlyItsChunk(t *testing.T) {
	f := newFixture(t)
	for fault, want := range map[error]string{syscall.EIO: "M", syscall.ENOMEM: "N"} {
		f.spoil(func() error { return fault })
		f.run(t.Context(), 0)
		if f.expect(t, want); f.disk.OpenFiles() != 0 {
			t.Errorf("%d files are left open", f.disk.OpenFiles())
		}
	}
}

func TestAHangingReadCostsOnlyItsChunk(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		hang := make(chan struct{})
		f.spoil(func() error { <-hang; return nil })
		ctx, cancel := context.WithCancel(t.Context())
		go f.run(ctx, 0)
		time.Sleep(2 * time.Second)
		f.expect(t, " ")

		cancel()
		time.Sleep(2 * stuckAfter)
		var second sync.WaitGroup
		second.Go(func() { f.run(t.Context(), 0) })
		time.Sleep(2 * time.Second)
		f.expect(t, "N")

		close(hang)
		second.Wait()
		synctest.Wait()
		f.run(t.Context(), 0)
		f.expect(t, ".")
	})
}

func TestChallengesKeepToTheRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		f := newFixture(t)
		start := time.Now()
		f.run(t.Context(), (20*70000+100*4043)/100)
		if f.expect(t, "."); time.Since(start).Round(time.Second) != 100*time.Second {
			t.Errorf("took %v", time.Since(start))
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if f.run(ctx, 10000); strings.ContainsAny(string(f.got), "MW") || f.disk.OpenFiles() != 0 {
			t.Errorf("cut off: %q, and %d files open", f.got, f.disk.OpenFiles())
		}
	})
}

func TestABadPointIsDeclined(t *testing.T) {
	f := newFixture(t)
	f.challenges[0].Family, f.challenges[1].Family, f.challenges[1].Point = 99, fingerprint.KarpRabin, 0
	if f.run(t.Context(), 0); string(f.got[:3]) != "NN." {
		t.Errorf("%q", f.got)
	}
}
