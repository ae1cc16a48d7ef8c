package coordinator

import (
	"fmt"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/identity"
)

// Recover makes a stopped coordinator the only member of its group, for when most
// of the others are gone for good. Their names are retired. Writes that had not
// reached this coordinator are lost, so it starts a new epoch as Restore does. Its
// old log is kept beside the new one.
func Recover(cfg clusterconfig.Coordinator) (Summary, error) {
	h, err := openHome(cfg)
	if err != nil {
		return Summary{}, err
	}
	defer h.dir.Close()
	state, group, err := consensus.Salvage(cfg.Data)
	if err != nil {
		return Summary{}, err
	}
	if state.Revoked(cfg.Name) {
		return Summary{}, fmt.Errorf("coordinator %s was removed from the cluster; use another one, or a backup", cfg.Name)
	}
	for _, name := range group {
		if name != cfg.Name {
			state.Apply(state.Index, &catalog.Command{Revoke: &catalog.Revoke{Name: name, Kind: string(identity.Coordinator)}})
		}
	}
	state.NewEpoch(time.Now())
	err = consensus.Found(cfg.Data, []datadir.Founder{{Name: cfg.Name, Address: cfg.Advertise}}, state)
	return summarize(h.keys.Cluster, time.Time{}, state), err
}
