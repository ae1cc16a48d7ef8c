package consensus

import (
	"bytes"
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/raft"
)

// The sink finds its file by a name that is Raft's to choose.
func TestLargeSnapshotIsSyncedAsItIsWritten(t *testing.T) {
	d, err := openDisk(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	defer d.Close()
	_, codec := raft.NewInmemTransport("")
	sink, err := steadyStore{d.snapshots, d.dir}.Create(raft.SnapshotVersionMax, 1, 1, raft.Configuration{}, 1, codec)
	if err != nil {
		t.Fatal(err)
	}
	want := bytes.Repeat([]byte("step"), syncStep/4+1)
	_, first := sink.Write(want[:syncStep])
	_, second := sink.Write(want[syncStep:])
	if err := errors.Join(first, second, sink.Close()); err != nil || sink.(*steadySink).unsynced != len(want)-syncStep {
		t.Fatalf("%+v: %v", sink, err)
	}
	_, r, err := d.snapshots.Open(sink.ID())
	if err != nil {
		t.Fatal(err)
	}
	defer r.Close()
	if got, err := io.ReadAll(r); err != nil || !bytes.Equal(got, want) {
		t.Fatalf("it reads back as %d other bytes: %v", len(got), err)
	}
}

func TestLogIsKeptForAFollowerThatIsSentASnapshot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var l Log
		expect := func(when string, want int64) {
			t.Helper()
			if got := l.snapshotAfter(1_000_000); got != want {
				t.Errorf("%s, a snapshot is due after %d entries, want %d", when, got, want)
			}
		}
		install := func(outcome error) {
			err := l.installs.during(func() error {
				time.Sleep(time.Minute)
				expect("while one is sent", 500_000)
				return outcome
			})
			if !errors.Is(err, outcome) {
				t.Errorf("the outcome %v became %v", outcome, err)
			}
		}
		install(io.ErrClosedPipe)
		expect("after a failure", 125_000)
		install(nil)
		time.Sleep(2*time.Minute - time.Second)
		expect("during the backlog", 500_000)
		time.Sleep(time.Second)
		expect("later", 125_000)
	})
}

func TestLargeEntriesAreNotKeptForLong(t *testing.T) {
	for name, c := range map[string]struct {
		entries, bytes int64
		want           uint64
	}{
		"none":     {0, 0, 8192},
		"puts":     {125_000, 125_000 * 700, 8192},
		"renewals": {512, 512 * 256 << 10, 128},
		"one huge": {1, 1 << 30, 1},
	} {
		if got := trailingEntries(8192, c.entries, c.bytes); got != c.want {
			t.Errorf("%s: %d entries are kept, want %d", name, got, c.want)
		}
	}
}
