package reclaim

import (
	"testing"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

func TestMadeUpCopiesAreBounded(t *testing.T) {
	var inv inventory
	for position := range uint8(2) {
		for serial := range uint32(1000) {
			inv.add(nodeapi.Entry{ID: nodeapi.ChunkID{Position: position, Serial: serial}}, catalog.StandIn)
		}
	}
	if len(inv.standIns) != 2*maxCopies || inv.standIns[maxCopies-1].ID.Serial != 999 {
		t.Fatalf("%+v", inv.standIns)
	}
}

func TestOnlyOrphansAreDoomed(t *testing.T) {
	var inv inventory
	for _, fate := range []catalog.Fate{catalog.Live, catalog.Pending, catalog.StandIn, catalog.Orphan, catalog.Unknown} {
		for _, trashed := range []bool{false, true} {
			inv.add(nodeapi.Entry{ID: nodeapi.ChunkID{Serial: uint32(fate)}, Trashed: trashed}, fate)
		}
	}
	if len(inv.orphans) != 1 || inv.orphans[0].Serial != uint32(catalog.Orphan) || len(inv.revive) != 1 || len(inv.unknown) != 1 {
		t.Fatalf("%+v", inv)
	}
}
