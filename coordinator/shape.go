package coordinator

import (
	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/sharding"
)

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
