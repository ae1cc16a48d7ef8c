// Package clusterconfig reads the TOML configs of coordinators, nodes and
// clients, and writes those of a new cluster. docs/configuration.md has every
// key with its default.
//
// Get a config from [LoadCoordinator], [LoadNode] or [LoadClient]. It has then
// been checked and has its defaults, which the zero value of a field is not.
// Its paths are absolute, resolved against the folder of its file, and its
// addresses are HOST:PORT. An error names the file, the line, the key and what
// was expected.
package clusterconfig

// TLS is the credential of a member or a client, as the paths of PEM files.
type TLS struct {
	CA   string // the cluster's CA certificate
	Cert string // the holder's certificate, which each renewal replaces
	Key  string // the holder's private key
}

// Gossip says how a member finds the others.
type Gossip struct {
	Listen    string   // the address to bind, for both TCP and UDP
	Advertise string   // the address at which the others reach Listen
	Seeds     []string // gossip addresses of other members; one that is up is enough
	Key       []byte   // the cluster's gossip key itself, read from its file
}

// Member is what the configs of coordinators and nodes have in common.
type Member struct {
	Name      string // must be the name in its certificate
	Listen    string // the address to bind for TLS; a coordinator's carries both the API and Raft
	Advertise string // the address at which the others reach Listen
	Metrics   string // the address of metrics and health checks, in plain HTTP; "" is off
	Data      string // the path of the data directory
	TLS       TLS
	Gossip    Gossip
}

// Node is the config of a member that stores chunks, for node.Start.
type Node struct {
	Member
	Zone     string // shared by nodes that may fail together; "" fails alone
	Capacity int64  // the most bytes to store; 0 is the whole file system
	Reserve  int64  // the bytes of the file system to leave free
}

// Coordinator is the config of a member that keeps the catalog, for coordinator.Start.
type Coordinator struct {
	Member
	Keys string // the path of the file with all the cluster's secrets
	Settings
}

// Client is the config of a user of the cluster, for client.New.
type Client struct {
	Coordinators []string // the addresses that they advertise; one that answers is enough
	TLS          TLS
}
