package consensus

import (
	"log/slog"
	"runtime"
	"testing"
	"time"
	"weak"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/identity/identitytest"
)

// alone opens the log of a group of one, which needs no port.
func alone(t *testing.T) *Log {
	var cfg clusterconfig.Coordinator
	cfg.Name, cfg.Advertise, cfg.Data = "c1", "127.0.0.1:1", t.TempDir()
	cfg.Catalog = clusterconfig.Catalog{ElectionTimeout: 50 * time.Millisecond, SnapshotEvery: 100}
	keys, err := identity.NewKeys()
	if err != nil {
		t.Fatal(err)
	}
	state := catalog.New()
	state.Index = 1
	if err := Found(cfg.Data, []datadir.Founder{{Name: cfg.Name, Address: cfg.Advertise}}, state); err != nil {
		t.Fatal(err)
	}
	l, err := Open(cfg, identitytest.New(t, keys, identity.Principal{Kind: identity.Coordinator, Name: cfg.Name}), slog.New(slog.DiscardHandler))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = l.Close() })
	<-l.raft.LeaderCh()
	return l
}

func TestTheLogKeepsNoBatchInMemory(t *testing.T) {
	l := alone(t)
	apply := func(c catalog.Command) catalog.Result {
		r, err := l.ApplyHere(t.Context(), &c)
		if err != nil {
			t.Fatal(err)
		}
		return r
	}
	round := apply(catalog.Command{QueueRound: &catalog.QueueRound{}}).Number
	batch := weak.Make(apply(catalog.Command{Spend: &catalog.Spend{Round: round, Stripes: 1, Bytes: 1}}).Batch)
	apply(catalog.Command{Pause: &catalog.Pause{}})
	if runtime.GC(); batch == (weak.Pointer[catalog.Batch]{}) || batch.Value() != nil {
		t.Error("there was no batch, or it outlives its caller's use")
	}
}
