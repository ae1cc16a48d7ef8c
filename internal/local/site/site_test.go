package site

import (
	"net"
	"sync"
	"testing"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
)

func TestReservationsNeverOverlap(t *testing.T) {
	all := make([]*reservation, 24)
	var wg sync.WaitGroup
	for i := range all {
		wg.Go(func() {
			var err error
			if all[i], err = reserve(33 + i%2*blockSize); err != nil {
				t.Error(err)
				return
			}
			t.Cleanup(all[i].release)
		})
	}
	if wg.Wait(); t.Failed() {
		return
	}
	for i, a := range all {
		for _, b := range all[:i] {
			if a.next < b.end && b.next < a.end || a.end > 32768 {
				t.Errorf("ports %d-%d beside %d-%d", a.next, a.end, b.next, b.end)
			}
		}
	}
	stranger, err := net.ListenPacket("udp", Loopback(all[0].next+5))
	if err != nil {
		t.Fatal(err)
	}
	defer stranger.Close()
	if probe(all[0].next, all[0].end) == nil {
		t.Error("a port that is in use passes for free")
	}
}

func TestConfigureAndReopen(t *testing.T) {
	dir := t.TempDir()
	s, err := Open(dir, Options{Coordinators: 1, Nodes: 10, Zones: []string{"a", "b"}})
	if err != nil {
		t.Fatal(err)
	}
	if err := s.Configure("n2", "gossip.advertise", `"127.0.0.1:9"`); err != nil || s.Configure("n2", "nothing", "1") == nil {
		t.Errorf("only a key that exists may be changed: %v", err)
	}
	s.Release()
	if s, err = Open(dir, Options{Nodes: 6}); err != nil {
		t.Fatal(err)
	}
	defer s.Release()
	if nodes := s.Nodes(); len(nodes) != 10 || nodes[9] != "n10" || len(s.Coordinators()) != 1 {
		t.Errorf("reopened with %v", s.Members())
	}
	if cfg, err := clusterconfig.LoadNode(s.Config("n2")); err != nil || cfg.Zone != "b" || cfg.Gossip.Advertise != "127.0.0.1:9" || cfg.Advertise != cfg.Listen {
		t.Errorf("n2 has %+v, %v", cfg, err)
	}
}
