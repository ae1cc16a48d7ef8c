package coordinator

import (
	"bytes"
	"errors"
	"fmt"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/sharding"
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

// shapeOf gives the shape of new stripes.
func shapeOf(s clusterconfig.Settings) (shape catalog.Shape, err error) {
	if shape.Layout, err = sharding.NewLayout(s.Stripe.K, s.Stripe.M); err != nil {
		return shape, err
	}
	if shape.Family, err = fingerprint.ParseFamily(s.Audit.Family); err != nil {
		return shape, err
	}
	protocol, err := collusion.ParseProtocol(s.Audit.Protocol)
	if err != nil {
		return shape, err
	}
	shape.Scheme = collusion.Scheme{Protocol: protocol, R: uint8(s.Audit.R), E: uint8(s.Audit.E)}
	return shape, shape.Scheme.Check(shape.Layout.Chunks())
}
