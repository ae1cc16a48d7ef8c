// Package members decides who belongs to the cluster: it issues, renews and
// revokes credentials, and changes the set of coordinators and nodes without
// risking the quorum or any stripe's redundancy.
package members

import (
	"log/slog"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/coordinator/internal/roster"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/identity"
)

// Office is safe for concurrent use.
type Office struct {
	cfg     clusterconfig.Coordinator
	id      *identity.Identity
	keys    *identity.Keys
	catalog *consensus.Log
	roster  *roster.Roster
	log     *slog.Logger
	turn    wait.Turn // held from checking the quorum until the group has changed
}

// New returns an office.
func New(cfg clusterconfig.Coordinator, id *identity.Identity, keys *identity.Keys, c *consensus.Log, r *roster.Roster, log *slog.Logger) *Office {
	return &Office{cfg: cfg, id: id, keys: keys, catalog: c, roster: r, log: log, turn: wait.NewTurn(1)}
}
