package doctor

import (
	"fmt"
	"io/fs"
	"net/netip"
	"slices"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
)

// facts is all that the judgments may know.
type facts struct {
	now  time.Time
	path string
	// unusable says why the config or its credential does not load. If it is
	// set, the fields below are not.
	unusable error

	who         identity.Principal
	validFrom   time.Time // before this, no handshake succeeds
	certificate validity
	renewalDue  bool
	secrets     []secret // none where files have no Unix modes

	// These are zero for a client.
	member     clusterconfig.Member
	dataErr    error        // why the data directory is of no use
	interfaces []netip.Addr // of this machine

	backupEvery time.Duration // 0 if off or not known
	backupFile  time.Time     // the newest in backup.dir

	probes []probe
	// views has one from each coordinator that gave its status, the leader's first.
	views []view
	// refusal is what a coordinator said in place of its status.
	refusal error
}

type validity struct{ from, until time.Time }

// outOfDate reports whether a certificate was seen, and this machine's clock rules it out.
func (f *facts) outOfDate(v validity) bool {
	return !v.until.IsZero() && (f.now.Before(f.validFrom) || f.now.After(v.until))
}

type secret struct {
	path string
	mode fs.FileMode
}

// port says what an address is for. The first five are keys of a member's config.
type port string

const (
	ownListen          port = "listen"
	ownAdvertise       port = "advertise"
	ownGossipListen    port = "gossip.listen"
	ownGossipAdvertise port = "gossip.advertise"
	seedPort           port = "gossip.seeds"
	coordinatorPort    port = "coordinator"
	nodePort           port = "node"
)

type outcome int

const (
	notDialled outcome = iota
	noSuchHost
	closed   // refused, or timed out
	stranger // something answers, but does not prove to be the member
	answers  // for a gossip port, this says only that it takes connections
)

// probe is one attempt to connect.
type probe struct {
	port    port
	address string
	name    string // of the member that should be there, or else of the one that is

	outcome     outcome
	cause       string
	loopback    bool     // the address led to loopback
	certificate validity // of that member, if it showed one
}

// view is the status as one coordinator gave it, between two of our own times.
type view struct {
	from            string
	asked, answered time.Time
	api.ClusterStatus
}

func (v view) members() (all []api.Member) {
	for _, c := range v.Coordinators {
		all = append(all, c.Member)
	}
	for _, n := range v.Nodes {
		all = append(all, n.Member)
	}
	return all
}

// members lists the cluster as its best view has it.
func (f *facts) members() []api.Member {
	if len(f.views) == 0 {
		return nil
	}
	return f.views[0].members()
}

// callDead names the coordinators that cannot reach a member.
func (f *facts) callDead(name string) (who []string) {
	for _, v := range f.views {
		if slices.ContainsFunc(v.members(), func(m api.Member) bool { return m.Name == name && m.State == api.Dead }) {
			who = append(who, v.from)
		}
	}
	return who
}

// complaint is a sentence to append to a finding about a member: why the first
// coordinator that has a reason counts it as down. It may hold a node's own words.
func (f *facts) complaint(name string) string {
	for _, v := range f.views {
		for _, n := range v.Nodes {
			if n.Name == name && n.State == api.Dead && n.Error != "" {
				return fmt.Sprintf(" %s reports: %.300s.", v.from, n.Error)
			}
		}
	}
	return ""
}

// own returns the probe of one of the examined member's ports.
func (f *facts) own(which port) probe {
	for _, p := range f.probes {
		if p.port == which {
			return p
		}
	}
	return probe{}
}

// blind says why there is no status to judge, or "" if there is one.
func (f *facts) blind() string {
	switch {
	case len(f.views) > 0:
		return ""
	case f.who.Kind == identity.Node:
		return "a node may not ask the coordinators; use a client's config"
	case f.who.Kind == identity.Coordinator:
		return "this coordinator gave no status; use a client's config to ask the others"
	}
	return "no coordinator gave its status"
}
