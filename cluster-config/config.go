// Package clusterconfig reads the TOML configs of coordinators, nodes and
// clients, and writes those of a new cluster.
//
// A loaded config has been checked and has its defaults filled in. Its paths
// are absolute, resolved against the folder of its file. An error names the
// file, the line, the key and what was expected.
package clusterconfig

// TLS holds the paths of a credential's PEM files.
type TLS struct {
	CA, Cert, Key string
}

// Gossip says how a member finds the others.
type Gossip struct {
	Listen    string   // for both TCP and UDP
	Advertise string   // where the others reach Listen
	Seeds     []string // gossip addresses of other members
	Key       []byte   // the cluster's gossip key, loaded from its file
}

// Member is what coordinators and nodes have in common.
type Member struct {
	Name      string // as in its certificate
	Listen    string // the TLS port; a coordinator's carries both the API and Raft
	Advertise string // where the others reach Listen
	Metrics   string // plain HTTP; "" is off
	Data      string // the data directory
	TLS       TLS
	Gossip    Gossip
}

// Node is the config of a member that stores chunks.
type Node struct {
	Member
	Zone     string // nodes that may fail together share a zone
	Capacity int64  // the most bytes to store; 0 is the whole file system
	Reserve  int64  // bytes of the file system to leave free
}

// Coordinator is the config of a member that keeps the catalog.
type Coordinator struct {
	Member
	Keys string // the path of the cluster's secrets
	Settings
}

// Client is the config of a user of the cluster.
type Client struct {
	Coordinators []string // their TLS addresses
	TLS          TLS
}

// Host is a member that is yet to be set up.
type Host struct {
	Name    string // if empty, c1, c2, ... or n1, n2, ... by position
	Address string // a host name or IP address, with no port; if empty, 127.0.0.1
	Zone    string // nodes only
}

// Plan describes a new cluster.
type Plan struct {
	Coordinators, Nodes []Host
	BasePort            int      // the first of three ports per member; 0 is 7400
	Set                 []string // KEY=VALUE, for any key of Settings, such as "stripe.k=2"
}
