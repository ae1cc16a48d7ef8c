package consensus

import (
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"github.com/hashicorp/raft"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
)

func TestOneWhoCannotAppendSitsOutAnElection(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d, err := openDisk(t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		wire := &transport{log: &Log{disk: d, cfg: clusterconfig.Catalog{ElectionTimeout: time.Second}}}
		stand := func() error { return wire.canvass(func() error { return nil }) }
		entry := &raft.Log{Index: 1, Type: raft.LogNoop}
		if err := errors.Join(d.markWhole(), d.StoreLog(entry), stand(), d.Close()); err != nil {
			t.Fatal(err)
		}
		if d.StoreLog(entry) == nil || !errors.Is(stand(), errFailingDisk) {
			t.Error("it stands for election after a failed append")
		}
		time.Sleep(sitOut * time.Second)
		if err := stand(); err != nil {
			t.Errorf("it does not stand again: %v", err)
		}
	})
}
