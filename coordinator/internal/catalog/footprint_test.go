package catalog

import (
	"bytes"
	"crypto/rand"
	"fmt"
	"runtime"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/sharding"
)

func liveHeap() int64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.GC() // pools take two
	runtime.ReadMemStats(&stats)
	return int64(stats.HeapAlloc)
}

func randomBytes(n int) []byte {
	b := make([]byte, n)
	_, _ = rand.Read(b)
	return b
}

// realPut is a put of 4+2 stripes with their first lots, at the default settings.
func (w *world) realPut(name string, sizes ...int64) Command {
	c := w.putCommand(name, sizes...)
	for _, st := range c.Put.Stripes {
		st.Shape.Layout, _ = sharding.NewLayout(4, 2)
		st.Shape.Scheme = collusion.Scheme{Protocol: collusion.Parity, R: 1, E: 2}
		st.Chunks = append(st.Chunks, w.place(4).Chunk(), Chunk{}, Chunk{})
		st.Lot = uint16(st.Shape.Scheme.Lot(6, st.Size, 0))
		st.Tokens = Tokens(randomBytes(int(st.Lot) * st.Shape.TokenSize()))
	}
	return c
}

// renewingRound runs a clean round, with the renewals that a leader would make.
func (w *world) renewingRound() {
	number := w.must(Command{QueueRound: &QueueRound{}}).Number
	var renewals collusion.Renewals
	for span := (Span{}); !span.Last; {
		batch := w.must(Command{Spend: &Spend{Round: number, From: span.Next, Stripes: 2048, Bytes: 1 << 60}}).Batch
		var renew Renew
		for _, st := range batch.Stripes {
			if renewals.Due(st.Size, st.TokensLeft(), int(st.Lot)) {
				size := st.Shape.Scheme.Lot(6, st.Size, int(st.Lot)) * st.Shape.TokenSize()
				renew.Lots = append(renew.Lots, Lot{st.ID, st.Generation, randomBytes(size)})
			}
		}
		span = batch.Span
		w.must(Command{Renew: &renew})
		w.must(Command{Settle: &Settle{Span: span}})
	}
}

// The footprint must cover the heap, through renewals and a restart, and not by
// more than twice.
func TestFootprintBoundsTheHeap(t *testing.T) {
	const besides = 64 << 10 // the history of rounds, and the encoder's caches
	withFields := func(n int, value string) func(*world, string) {
		return func(w *world, name string) {
			c, fields := w.realPut(name), map[string]string{}
			for i := range n {
				fields[fmt.Sprint("field-", i)] = value
			}
			c.Put.Object.Attributes = &api.Attributes{ContentType: "text/plain", Metadata: fields}
			w.must(c)
		}
	}
	for kind, c := range map[string]struct {
		count, rounds int // after which the stripes hold their most tokens
		add           func(w *world, name string)
	}{
		"small objects": {2000, 7, func(w *world, name string) { w.must(w.realPut(name, 48)) }},
		"large objects": {50, 223, func(w *world, name string) { w.must(w.realPut(name, 256<<20, 256<<20, 10<<20)) }},
		"long names":    {500, 0, func(w *world, name string) { w.must(w.realPut(name+strings.Repeat("x", 1000), 48, 48)) }},
		"one field":     {2000, 0, withFields(1, "value")},
		"many fields":   {100, 0, withFields(225, "v")},
		"a large field": {500, 0, withFields(1, strings.Repeat("v", 4097))},
		"buckets": {5000, 0, func(w *world, name string) {
			w.must(Command{CreateBucket: &CreateBucket{Name: name[2:] + name[2:] + name[2:]}})
		}},
		"copies": {1000, 0, func(w *world, name string) {
			c := w.realPut(name, 48)
			c.Put.Object.Digest, c.Put.Object.ETag = fmt.Sprintf("%32s", name), strings.Repeat("e", 32)
			w.must(c)
			w.must(Command{Copy: &Copy{From: name, To: name + "-copy"}})
		}},
		"uploads": {1000, 7, func(w *world, name string) {
			c := w.realPut(name, 48)
			c.Put.Upload, c.Put.Part = UploadID(w.must(Command{CreateUpload: &CreateUpload{Name: name}}).Index), 1
			w.must(c)
		}},
		"mostly deleted": {3000, 0, func(w *world, name string) {
			const group = 60
			for i := range group {
				w.must(w.realPut(fmt.Sprint(name, i)))
			}
			for i := 1; i < group; i++ {
				w.must(Command{Delete: &Delete{Name: fmt.Sprint(name, i)}})
			}
			w.log = nil
		}},
		"released chunks": {2000, 0, func(w *world, name string) {
			w.must(w.realPut(name, 48))
			w.must(Command{Delete: &Delete{Name: name}})
		}},
	} {
		t.Run(kind, func(t *testing.T) {
			w := newWorld(t)
			w.must(Command{SetDedup: &SetDedup{Name: "b", Dedup: true}})
			before := liveHeap()
			for i := range c.count {
				c.add(w, fmt.Sprintf("b/%012x", uint32(i)*2654435761))
			}
			footprint := w.Footprint()
			for range c.rounds {
				w.renewingRound()
			}
			w.log = nil
			running := liveHeap() - before
			w.State = reread(t, w.State, New())
			restarted := liveHeap() - before
			t.Logf("bytes each: footprint %d, heap %d, after a restart %d", footprint/int64(c.count), running/int64(c.count), restarted/int64(c.count))
			if most := max(running, restarted); w.Footprint() != footprint || most > footprint+besides || 2*most < footprint {
				t.Errorf("a footprint of %d, and then of %d, for a heap of %d", footprint, w.Footprint(), most)
			}
		})
	}
}

func TestRenewalsStayWithinTheMostTokens(t *testing.T) {
	w := newWorld(t)
	for _, size := range []int64{1, 400_000, 3 << 20, 256 << 20} {
		st := w.realPut("b/k", size).Put.Stripes[0]
		lot, left, most := int(st.Lot), int(st.Lot), 0
		for range 1000 {
			// A stripe is renewed at the earliest if enough others come before it.
			var renewals collusion.Renewals
			left--
			for range left + 1 {
				if renewals.Due(size, left, lot) {
					lot = st.Shape.Scheme.Lot(6, size, lot)
					left += lot
					break
				}
			}
			most = max(most, left*st.Shape.TokenSize())
		}
		if most != st.mostTokens() {
			t.Errorf("a stripe of %d bytes comes to hold %d bytes of tokens, not %d", size, most, st.mostTokens())
		}
	}
}

// While a snapshot is written, its view keeps all that a round replaces.
func TestACleanRoundReplacesLittleMemory(t *testing.T) {
	w := newWorld(t)
	for i := range 2000 {
		w.must(w.realPut(fmt.Sprint("b/", i), 48))
	}
	w.log = nil
	view, before := w.View(), liveHeap()
	w.renewingRound()
	w.log = nil
	if grown := liveHeap() - before; grown > w.Footprint()/10 || w.TokenBytes != 2000*7*40 {
		t.Errorf("the round took %d bytes beside a catalog of %d, and left %d of tokens", grown, w.Footprint(), w.TokenBytes)
	}
	runtime.KeepAlive(view)
}

// A collection takes as long as it has objects to mark.
func TestSmallObjectsShareTheirAllocations(t *testing.T) {
	const n = 5000
	allocations := func() int64 {
		var stats runtime.MemStats
		liveHeap()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapObjects)
	}
	w, before := newWorld(t), allocations()
	for i := range n {
		w.must(w.realPut(fmt.Sprintf("b/%08x", uint32(i)*2654435761), 48))
	}
	w.log = nil
	if got := allocations() - before; got > n/3 {
		t.Errorf("%d objects take %d allocations", n, got)
	}
	runtime.KeepAlive(w)
}

func TestSnapshotSharesMemoryWithTheCatalogThatItReplaces(t *testing.T) {
	w := newWorld(t)
	for i := range 2000 {
		w.must(w.realPut(fmt.Sprint("b/", i), 48))
	}
	behind := reread(t, w.State, New())
	w.renewingRound()
	w.log = nil
	before := liveHeap()
	caughtUp := reread(t, w.State, behind)
	if grown := liveHeap() - before; grown > w.Footprint()/4 || !bytes.Equal(snapshotOf(t, caughtUp), snapshotOf(t, w.State)) {
		t.Errorf("the second catalog differs, or takes %d bytes beside the first's %d", grown, w.Footprint())
	}
	runtime.KeepAlive(behind)
}

// BenchmarkSmallObjects fills a catalog, for its size. Run it with
// -benchtime 1000000x.
func BenchmarkSmallObjects(b *testing.B) {
	w, before := newWorld(b), liveHeap()
	for b.Loop() {
		w.log = nil
		w.must(w.realPut(fmt.Sprintf("fill/%08x", uint32(w.Index)*2654435761), 48))
	}
	b.ReportMetric(float64(liveHeap()-before)/float64(b.N), "heap-B/object")
	for range 7 { // by when every stripe has just been renewed
		w.renewingRound()
	}
	w.log = nil
	b.ReportMetric(float64(liveHeap()-before)/float64(b.N), "renewed-B/object")
	b.ReportMetric(float64(w.Footprint())/float64(b.N), "footprint-B/object")
}
