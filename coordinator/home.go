package coordinator

import (
	"bytes"
	"errors"
	"fmt"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/identity"
)

// home is what a coordinator keeps on its host.
type home struct {
	id   *identity.Identity
	keys *identity.Keys
	dir  *datadir.Dir
}

// openHome loads the secrets and locks the data directory, once it has checked
// that they all belong together.
func openHome(cfg clusterconfig.Coordinator) (h home, err error) {
	if h.id, err = identity.Load(cfg.TLS.CA, cfg.TLS.Cert, cfg.TLS.Key); err != nil {
		return h, err
	}
	if h.keys, err = identity.LoadKeys(cfg.Keys); err != nil {
		return h, err
	}
	self := h.id.Principal()
	if self.Kind != identity.Coordinator || self.Name != cfg.Name {
		return h, fmt.Errorf("%s is the certificate of %s", cfg.TLS.Cert, self)
	}
	// With another master key, every honest node would look like a liar.
	if h.keys.Cluster != self.Cluster || !bytes.Equal(h.keys.Gossip, cfg.Gossip.Key) {
		return h, fmt.Errorf("%s, the certificate and the gossip key are not all of one cluster", cfg.Keys)
	}
	// Unlike a node, a coordinator loses nothing by starting on an empty disk.
	if h.dir, err = datadir.Open(cfg.Data, self); errors.Is(err, datadir.ErrUnmarked) {
		if err = datadir.Create(cfg.Data, self); err == nil {
			h.dir, err = datadir.Open(cfg.Data, self)
		}
	}
	return h, err
}
