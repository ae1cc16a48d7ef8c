package catalog

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"time"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/formats"
)

func TestRepeatedRequestTakesEffectOnce(t *testing.T) {
	w := newWorld(t)
	put := w.putCommand("b/k", 10)
	put.ID = &RequestID{1}
	first := w.must(put)
	w.must(Command{Delete: &Delete{Name: "b/k"}})
	if again := w.must(put); again.Index != first.Index || w.StripeCount() != 0 {
		t.Fatalf("the repeat has revision %d, not %d, and left %d stripes", again.Index, first.Index, w.StripeCount())
	}

	for i := range uint64(rememberedRequests) {
		c := &Command{ID: &RequestID{2}, Since: w.Index, Pause: &Pause{}}
		binary.LittleEndian.PutUint64(c.ID[1:], i)
		w.Apply(w.Index+1, c)
	}
	if err := w.run(put).Err(); !errors.Is(err, api.Unavailable) || w.StripeCount() != 0 {
		t.Fatalf("a forgotten repeat brought back %d released stripes: %v", w.StripeCount(), err)
	}
}

func TestRefusalIsFinal(t *testing.T) {
	w := newWorld(t)
	w.put("b/k")
	put := w.putCommand("b/k", 10)
	put.ID, put.Put.Guard.If.Absent = &RequestID{1}, true
	w.run(put)
	w.must(Command{Delete: &Delete{Name: "b/k"}})
	if err := w.run(put).Err(); !errors.Is(err, api.ConditionFailed) {
		t.Fatalf("a late duplicate of a refused put got %v", err)
	}
}

func TestNothingCommitsUnderAnEndedLease(t *testing.T) {
	w := newWorld(t)
	st := w.put("b/old")
	put, move := w.putCommand("b/k", 10), Move{st.Locate(0), w.place(4)}
	put.ID = &RequestID{1}
	w.must(Command{KeepLeases: &KeepLeases{End: []uint32{w.lease}}})
	w.must(Command{KeepLeases: &KeepLeases{Renew: []uint32{w.lease}}})
	for _, c := range []Command{put, {Place: &Place{Moves: []Move{move}}}} {
		if err := w.run(c).Err(); !errors.Is(err, api.Unavailable) {
			t.Fatalf("got %v", err)
		}
	}
	w.lease = uint32(w.must(Command{OpenLease: &OpenLease{}}).Number)
	retry := w.putCommand("b/k", 10)
	retry.ID = put.ID
	w.must(retry)
}

func TestMoveIsCompareAndSwap(t *testing.T) {
	w := newWorld(t)
	st := w.put("b/k")
	moves := []Move{{st.Locate(0), w.place(2)}, {st.Locate(0), w.place(4)}, {st.Locate(0), w.place(1)}}
	if held := w.must(Command{Place: &Place{Moves: moves}}).Number; held != 0b010 {
		t.Fatalf("moves %03b held", held)
	}
	if w.Stripe(st.ID).Chunks[0].Node != 4 || w.ReleasedCount() != 1 {
		t.Fatalf("chunks %v, %d released", w.Stripe(st.ID).Chunks, w.ReleasedCount())
	}
}

func TestSendersRefusalIsTheOutcomeUnlessAnAttemptWasFirst(t *testing.T) {
	w := newWorld(t)
	full := api.Refusal(api.Full.Errorf("no room"))
	for i, attempts := range [][]*api.Error{{full, nil}, {nil, full}} {
		put := w.putCommand(fmt.Sprint("b/", i), 10)
		put.ID = &RequestID{byte(i)}
		for _, put.Refusal = range attempts {
			if err := w.run(put).Err(); errors.Is(err, api.Full) != (attempts[0] == full) || w.StripeCount() != i {
				t.Fatalf("attempts %v: %v, with %d stripes", attempts, err, w.StripeCount())
			}
		}
	}
}

func TestNewEpochSpendsAllAndReusesNothing(t *testing.T) {
	w := newWorld(t)
	st := w.put("b/k")
	late, index, epoch := w.putCommand("b/late", 1), w.Index, w.Epoch
	w.NewEpoch(time.Date(2026, 6, 1, 0, 0, 0, 0, time.UTC))
	w.must(Command{Renew: &Renew{Lots: []Lot{{st.ID, st.Generation, []byte(st.Tokens)}}}})
	if w.TokenBytes != 0 || w.Epoch <= epoch || w.Index < index+1e9 || w.Index >= 1<<53 || w.run(late).Err() == nil {
		t.Fatalf("%d bytes of tokens, epoch %d, index %d", w.TokenBytes, w.Epoch, w.Index)
	}
	w.must(Command{QueueRound: &QueueRound{}})
	w.must(Command{Damage: &Damage{Chunks: []Damaged{{st.Locate(0), Missing}}}})
	if w.Runnable() != nil || w.Load(1).Damaged != 0 {
		t.Fatal("nodes are judged before the catalog is reconciled")
	}
}

func TestDamagedAndNewerFormatsAreRefused(t *testing.T) {
	w := newWorld(t)
	w.put("b/k")
	entry, snapshot := w.log[len(w.log)-1], snapshotOf(t, w.State)
	for i := range entry {
		bad := bytes.Clone(entry)
		if bad[i] ^= 2; CheckEntry(bad) == nil {
			t.Fatalf("an entry passes with byte %d flipped", i)
		}
	}
	for i := range snapshot {
		bad := bytes.Clone(snapshot)
		bad[i] ^= 2
		_, flipped := Read(bytes.NewReader(bad))
		if _, cut := Read(bytes.NewReader(snapshot[:i])); flipped == nil || cut == nil {
			t.Fatalf("a snapshot passes with byte %d flipped (%v) or as the end (%v)", i, flipped, cut)
		}
	}
	entry[0], snapshot[len(snapshotMagic)] = formats.Catalog+1, formats.Catalog+1
	_, err := Read(bytes.NewReader(snapshot))
	for _, err := range []error{CheckEntry(entry), err} {
		if err == nil || !strings.Contains(err.Error(), "has format 2") {
			t.Errorf("a newer format got %v", err)
		}
	}
}

// FuzzRead tries its input as it is, and under right checksums, without which a
// changed byte would never reach the records.
func FuzzRead(f *testing.F) {
	w := newWorld(f)
	w.put("b/k")
	w.settle(w.spend(""))
	snapshot, entry := snapshotOf(f, w.State), w.log[len(w.log)-4]
	header := snapshot[:len(snapshotMagic)+1]
	records, err := io.ReadAll(&frameReader{r: bytes.NewReader(snapshot[len(header):])})
	if err != nil {
		f.Fatal(err)
	}
	asEntry := func(body []byte) []byte {
		return append(binary.LittleEndian.AppendUint32([]byte{formats.Catalog}, api.UpdateCRC(0, body)), body...)
	}
	asSnapshot := func(t testing.TB, body []byte) []byte {
		buf := bytes.NewBuffer(bytes.Clone(header))
		frames := &frameWriter{w: buf}
		if _, err := frames.Write(body); err != nil || frames.frame(nil) != nil {
			t.Fatal("a buffer refused a write")
		}
		return buf.Bytes()
	}
	if !bytes.Equal(asEntry(entry[entryHeader:]), entry) || !bytes.Equal(asSnapshot(f, records), snapshot) {
		f.Fatal("the checksums are made another way")
	}
	for _, seed := range [][]byte{snapshot, records, entry, entry[entryHeader:]} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		// msgpack allocates for any count that it is told, which only the checksums rule out.
		body := data
		for r := bytes.NewReader(data); r.Len() > 0; {
			if msgpack.NewDecoder(r).Skip() != nil {
				body = nil
				break
			}
		}
		for _, entry := range [][]byte{data, asEntry(body)} {
			if c, err := Decode(entry); err == nil {
				if _, err := c.Encode(); err != nil {
					t.Fatal(err)
				}
			}
		}
		for _, snapshot := range [][]byte{data, asSnapshot(t, body)} {
			if s, err := Read(bytes.NewReader(snapshot)); err == nil {
				if _, err := Read(bytes.NewReader(snapshotOf(t, s))); err != nil {
					t.Fatal(err)
				}
			}
		}
	})
}

func TestTheOldestRequestIsForgottenFirstAlsoAfterASnapshot(t *testing.T) {
	id := func(i uint64) (id RequestID) {
		binary.BigEndian.PutUint64(id[:], i*0x9e3779b97f4a7c15)
		return id
	}
	apply := func(s *State, i uint64) { s.Apply(i, &Command{ID: new(id(i)), Since: i - 1, Pause: &Pause{}}) }
	running := New()
	for i := range uint64(rememberedRequests) {
		apply(running, 1+i)
	}
	restarted := reread(t, running, New())
	for _, s := range []*State{running, restarted} {
		apply(s, rememberedRequests+1)
		apply(s, rememberedRequests+2)
		_, second := s.Outcome(id(2))
		if third, _ := s.Outcome(id(3)); s.Forgotten != 2 || second || third.Index != 3 {
			t.Errorf("forgotten up to %d; the second is known: %v; the third is %+v", s.Forgotten, second, third)
		}
	}
	if !bytes.Equal(snapshotOf(t, running), snapshotOf(t, restarted)) {
		t.Error("the two catalogs differ")
	}
}
