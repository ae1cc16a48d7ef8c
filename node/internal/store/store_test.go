package store

import (
	"bytes"
	"crypto/rand"
	"errors"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/disk"
	"github.com/holdfast/holdfast/node/internal/disk/disktest"
)

func TestChunksAreImmutable(t *testing.T) {
	s := open(t, disktest.New(), Options{})
	for i, size := range []int{500, FileSize * 3} {
		c := chunk(i, size)
		check(t, put(s, c, c))
		check(t, put(s, c))
		flipped := slices.Clone(c.Data)
		flipped[size-1] ^= 1
		for _, other := range [][]byte{flipped, c.Data[:10], make([]byte, FileSize)} {
			if err := put(s, nodeapi.Chunk{ID: c.ID, Data: other}); err == nil || errors.Is(err, nodeapi.ErrMissing) {
				t.Errorf("%d bytes over %d: %v", len(other), size, err)
			}
		}
		check(t, s.Trash(t.Context(), ids(c)))
		if err := put(s, c); !errors.Is(err, errTrashed) {
			t.Errorf("a write that Purge would take: %v", err)
		}
		if got := stateOf(s, c); got != inTrash {
			t.Errorf("%d bytes: state %04b", size, got)
		}
	}
}

func packOfThree(t testing.TB) (*disktest.Disk, []nodeapi.Chunk) {
	d, chunks := disktest.New(), []nodeapi.Chunk{chunk(1, 40), chunk(2, 40), chunk(3, 40)}
	check(t, put(open(t, d, Options{}), chunks...))
	return d, chunks
}

func TestDamageCostsOnlyWhatItTouches(t *testing.T) {
	d, chunks := packOfThree(t)
	const record = headerSize + 40
	for at := range 3 * record {
		flipped, cut := d.PowerLoss(nil), d.PowerLoss(nil)
		flipped.Edit(packName(1), func(b []byte) []byte { b[at] ^= 0x10; return b })
		cut.Edit(packName(1), func(b []byte) []byte { return b[:at] })
		afterFlip, afterCut := open(t, flipped, Options{}), open(t, cut, Options{})
		for i, c := range chunks {
			want := live
			if at/record == i && at%record < stateAt {
				want = gone
			} else if at/record == i && at%record >= headerSize {
				want = garbled // served as it is, for an audit to find
			}
			if got := stateOf(afterFlip, c); got != want {
				t.Fatalf("flip at %d: chunk %d is %04b, want %04b", at, i, got, want)
			}
			if got := stateOf(afterCut, c); (got == live) != (i < at/record) || got == garbled {
				t.Fatalf("cut at %d: chunk %d is %04b", at, i, got)
			}
		}
	}
}

func TestTrashDoesNotWriteIntoAReplacedPack(t *testing.T) {
	d, chunks := packOfThree(t)
	s := open(t, d, Options{})
	other := bytes.Repeat([]byte{7}, 2*headerSize+50)
	d.Edit(packName(1), func([]byte) []byte { return slices.Clone(other) })
	check(t, s.Trash(t.Context(), ids(chunks...)))
	d.Edit(packName(1), func(b []byte) []byte {
		if !bytes.Equal(b, other) {
			t.Errorf("the pack became %x", b)
		}
		return b
	})
}

func TestBadSectorAtTheStartLosesNothingForGood(t *testing.T) {
	d := disktest.New()
	chunks := []nodeapi.Chunk{chunk(1, 3000), chunk(2, 3000), chunk(3, 3000), chunk(4, 3000)}
	check(t, put(open(t, d, Options{}), chunks...))
	d.Intercept(func(c disktest.Call) error {
		if c.Op == "ReadAt" && c.Offset < 3072 && c.Offset+c.Count > 2560 {
			return syscall.EIO
		}
		return nil
	})
	s := open(t, d, Options{})
	d.Intercept(nil)
	if a, b := stateOf(s, chunks[1]), stateOf(s, chunks[2]); a != gone || b != live {
		t.Errorf("the chunk on the sector is %04b, and the next %04b", a, b)
	}
	check(t, s.Purge(t.Context(), 0))
	if got := stateOf(open(t, d, Options{}), chunks[1]); got != live {
		t.Errorf("once the sector reads again: %04b", got)
	}
}

func TestOverloadIsNotMissing(t *testing.T) {
	d := disktest.New()
	s := open(t, d, Options{})
	chunks := []nodeapi.Chunk{chunk(1, 10), chunk(2, FileSize)}
	check(t, put(s, chunks...))
	for fault, missing := range map[error]bool{syscall.EMFILE: false, syscall.ENFILE: false, syscall.ENOMEM: false, syscall.EIO: true} {
		d.Intercept(func(c disktest.Call) error {
			if c.Name == formatFile {
				return nil
			}
			return fault
		})
		for _, c := range chunks {
			if _, err := read(s, c); err == nil || errors.Is(err, nodeapi.ErrMissing) != missing {
				t.Errorf("%v: %v", fault, err)
			}
		}
		if _, err := Open(d, s.options); !missing && !errors.Is(err, fault) {
			t.Errorf("a start under %v: %v", fault, err)
		}
	}
}

func TestFullDisk(t *testing.T) {
	d := disktest.New()
	s := open(t, d, Options{})
	chunks := []nodeapi.Chunk{chunk(1, 5000), chunk(2, 100), chunk(3, FileSize)}
	check(t, put(s, chunks...))
	d.Fill(0)
	for _, size := range []int{10, FileSize} {
		if err := put(s, chunk(9, size)); !errors.Is(err, nodeapi.ErrFull) {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
	check(t, s.Trash(t.Context(), ids(chunks...)))
	check(t, s.Untrash(ids(chunks[1:]...)))
	check(t, s.Purge(t.Context(), 0)) // no room to compact
	check(t, s.Trash(t.Context(), ids(chunks[2])))
	check(t, s.Purge(t.Context(), 0))
	if u := s.Usage(); u.Used != 100 || u.Trash != 0 || u.Free < FileSize+5000 || stateOf(s, chunks[1]) != live {
		t.Errorf("%+v", u)
	}

	s = open(t, d, Options{Reserve: s.Usage().Free - 1000})
	check(t, put(s, chunk(10, 900)))
	if err := put(s, chunk(11, 900)); !errors.Is(err, nodeapi.ErrFull) {
		t.Errorf("into the reserve: %v", err)
	}
}

func TestTheTrashIgnoresJumpsOfTheClock(t *testing.T) {
	d := disktest.New()
	wall, elapsed := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC), time.Duration(0)
	options := Options{Clock: func() (time.Time, time.Duration) { return wall.Add(elapsed), elapsed }}
	s := open(t, d, options)
	chunks := []nodeapi.Chunk{chunk(1, 10), chunk(2, FileSize)}
	expect := func(when string, want state) {
		t.Helper()
		check(t, s.Purge(t.Context(), time.Hour))
		if a, b := stateOf(s, chunks[0]), stateOf(s, chunks[1]); a != want || b != want {
			t.Fatalf("%s: %04b and %04b", when, a, b)
		}
	}
	check(t, put(s, chunks...))
	check(t, s.Trash(t.Context(), ids(chunks...)))
	wall = wall.AddDate(1, 0, 0)
	expect("after a jump", inTrash)
	wall = wall.AddDate(-1, 0, 0)
	elapsed = 59 * time.Minute
	s = open(t, d, options)
	check(t, s.Trash(t.Context(), ids(chunks...)))
	expect("after a restart", inTrash)
	elapsed = time.Hour
	expect("after an hour", gone)
}

func TestWritersShareASync(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := disktest.New()
		s := open(t, d, Options{})
		var syncs atomic.Int32
		hang := make(chan struct{})
		d.Intercept(func(c disktest.Call) error {
			if c.Op == "Sync" {
				syncs.Add(1)
				<-hang
			}
			return nil
		})
		var writers sync.WaitGroup
		for i := range 100 {
			writers.Go(func() {
				if err := put(s, chunk(i, 100)); err != nil {
					t.Error(err)
				}
			})
		}
		synctest.Wait()
		if u := s.Usage(); u.Chunks != 0 {
			t.Errorf("%d chunks are visible before their sync", u.Chunks)
		}
		close(hang)
		if writers.Wait(); syncs.Load() > 2 || s.Usage().Chunks != 100 {
			t.Errorf("%d syncs for %d chunks", syncs.Load(), s.Usage().Chunks)
		}
	})
}

func TestReadsAreRightWhileChunksMove(t *testing.T) {
	s := open(t, disktest.New(), Options{})
	kept := []nodeapi.Chunk{chunk(1000, 100), chunk(1001, FileSize)}
	for i := range 40 {
		check(t, put(s, chunk(i, 1<<14>>(i/4))))
	}
	check(t, put(s, kept...))
	var readers sync.WaitGroup
	var stop atomic.Bool
	for _, c := range kept {
		readers.Go(func() {
			for !stop.Load() {
				if got, err := read(s, c); err != nil || !bytes.Equal(got, c.Data) {
					t.Errorf("%d of %d bytes: %v", len(got), len(c.Data), err)
					return
				}
			}
		})
	}
	defer readers.Wait()
	defer stop.Store(true)
	for i := range 40 {
		check(t, errors.Join(s.Trash(t.Context(), ids(kept[1], chunk(i, 0))), s.Untrash(ids(kept[1])), s.Purge(t.Context(), 0)))
	}
	if place, _ := s.Locate(kept[0].ID); place.generation < 5 {
		t.Errorf("only %d compactions", place.generation)
	}
}

func TestNewerFormatIsRefused(t *testing.T) {
	d := disktest.New()
	s := open(t, d, Options{})
	d.Edit(formatFile, func([]byte) []byte { return []byte("2\r\n") })
	if _, err := Open(d, s.options); err == nil || !strings.Contains(err.Error(), "format 2") {
		t.Error(err)
	}
}

func BenchmarkAMillionChunks(b *testing.B) {
	dir := disk.OS(b.TempDir())
	s := open(b, dir, Options{})
	chunks, data := make([]nodeapi.Chunk, 10000), make([]byte, 100)
	for range 100 {
		for i := range chunks {
			chunks[i].Data = data
			_, _ = rand.Read(chunks[i].ID.Stripe[:])
		}
		check(b, put(s, chunks...))
	}
	s.Close()
	b.Run("open", func(b *testing.B) {
		for b.Loop() {
			open(b, dir, Options{})
		}
	})
	b.Run("inventory page", func(b *testing.B) {
		for b.Loop() {
			s.Inventory(&nodeapi.ChunkID{Stripe: [16]byte{0x80}}, nodeapi.MaxBatch)
		}
	})
}

func FuzzScanPack(f *testing.F) {
	d, _ := packOfThree(f)
	d.Edit(packName(1), func(b []byte) []byte { f.Add(b); return b })
	f.Add([]byte("HFP1HFP1"))
	f.Fuzz(func(t *testing.T, junk []byte) {
		// Whatever comes first, a record past its reach is found.
		pack := append(slices.Clone(junk), make([]byte, FileSize)...)
		last := entry{offset: uint32(len(pack))}
		pack = appendHeader(pack, last)
		var found entry
		if _, err := scanPack(bytes.NewReader(pack), int64(len(pack)), func(e entry) { found = e }); err != nil || found != last {
			t.Errorf("%+v, %v", found, err)
		}
	})
}

func FuzzNames(f *testing.F) {
	f.Add(fileOf(entry{stamp: 5}))
	f.Add(fileOf(entry{stamp: -1}))
	f.Add(packName(7))
	f.Fuzz(func(t *testing.T, name string) {
		e, isFile := parseFile(name)
		n, isPack := parsePack(name)
		if isFile && (fileOf(e) != name || e.stamp < 0) || isPack && packName(n) != name {
			t.Errorf("accepted %q", name)
		}
	})
}
