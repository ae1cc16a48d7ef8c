// Package scaffold lays out the folders of members and clients: the keys of
// their config files, their credentials and their marked data directories.
// It never overwrites a file, and leaves nothing behind when it fails.
package scaffold

import (
	"encoding/base64"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	cf "github.com/holdfast/holdfast/internal/configfile"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/hostport"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/textfile"
)

// The files that others look for.
const (
	MemberFile      = "config.toml" // in a member's folder
	ClientFile      = "client.toml"
	RecoveryKeyFile = "recovery.key"
)

const (
	// DefaultPort is the first port when none is given.
	DefaultPort = 7400
	// PortsPerMember are in a row: TLS, gossip and metrics.
	PortsPerMember = 3
)

const (
	clientFolder = "client"
	loopback     = "127.0.0.1"
	lastPort     = 65535
)

// Host has the fields of clusterconfig.Host, so that one converts to the other.
type Host struct{ Name, Address, Zone string }

// CanonicalHost spells a Host's Address as its config will.
func CanonicalHost(address string) string {
	host := strings.TrimSuffix(strings.TrimPrefix(address, "["), "]")
	if host == "" || strings.EqualFold(host, "localhost") {
		return loopback
	}
	return host
}

// Member is all that goes into a coordinator's or node's folder.
type Member struct {
	Principal  identity.Principal
	Credential identity.Credential
	GossipKey  []byte
	Host       Host
	Port       int // the first of three
	Seeds      []string

	// For coordinators only.
	Keys     []byte
	Settings cf.Fields
	Founders []datadir.Founder
}

// AddMember adds a member's folder.
func (t *Tree) AddMember(folder string, m Member) error {
	c, err := place(m.Principal, m.Host, m.Port)
	if err != nil {
		return err
	}
	if err := checkAddresses("seed", m.Seeds); err != nil {
		return err
	}
	c.Seeds = m.Seeds
	t.addCredential(folder, c, m.Credential)
	t.AddSecret(filepath.Join(folder, c.GossipKey), []byte(base64.StdEncoding.EncodeToString(m.GossipKey)+"\n"))
	mode := public
	if c.Kind == identity.Coordinator {
		t.AddSecret(filepath.Join(folder, c.Keys), m.Keys)
		mode = secret // a webhook's URL is often its password
	}
	t.add(filepath.Join(folder, MemberFile), c.encode(m.Settings), mode)
	t.disks = append(t.disks, disk{filepath.Join(folder, c.Data), m.Principal, m.Founders})
	return nil
}

// AddClient adds a client's config and its credential.
func (t *Tree) AddClient(credential identity.Credential, coordinators []string) error {
	if err := checkAddresses("coordinator", coordinators); err != nil {
		return err
	}
	c := NewConfig(identity.Client)
	c.Coordinators = coordinators
	t.addCredential("", c, credential)
	t.add(ClientFile, c.encode(nil), public)
	return nil
}

func (t *Tree) addCredential(folder string, c *Config, credential identity.Credential) {
	t.add(filepath.Join(folder, c.CA), credential.CA, public)
	t.add(filepath.Join(folder, c.Cert), credential.Cert, public)
	t.AddSecret(filepath.Join(folder, c.Key), credential.Key)
}

// CheckTarget reports whether dir can take the files of a member or a client.
// Call it before a credential is issued.
func CheckTarget(dir string) error {
	if dir == "" {
		return errNoFolder
	}
	c := NewConfig(identity.Coordinator)
	for _, name := range []string{MemberFile, ClientFile, clientFolder, c.CA, c.Cert, c.Key, c.GossipKey, c.Keys, c.Data} {
		if err := vacant(filepath.Join(dir, name)); err != nil {
			return err
		}
	}
	// Only a trial tells whether a folder can be written.
	var w writer
	if err := w.create(filepath.Join(dir, ".holdfast-"+strconv.Itoa(os.Getpid())), nil, secret); err != nil {
		_ = w.undo() // the first error is the cause
		return fmt.Errorf("cannot write in %s: %w", dir, err)
	}
	return w.undo()
}

// LoadGossipKey reads a member's gossip key file.
func LoadGossipKey(path string) ([]byte, error) {
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	key, err := base64.StdEncoding.DecodeString(strings.TrimSpace(string(text)))
	if err != nil || len(key) != identity.KeySize {
		return nil, fmt.Errorf("%s: expected %d bytes in base64; copy the file from another member", path, identity.KeySize)
	}
	return key, nil
}

// place returns the config of p on a host, with its three ports.
func place(p identity.Principal, h Host, port int) (*Config, error) {
	if err := identity.CheckName(p.Name); err != nil {
		return nil, fmt.Errorf("%s: %w", p.Kind, err)
	}
	host := CanonicalHost(h.Address)
	if err := hostport.CheckHost(host); err != nil {
		return nil, fmt.Errorf("%s: host %.80q: %w", p, h.Address, err)
	}
	if most := lastPort - PortsPerMember + 1; port < 1 || port > most {
		return nil, fmt.Errorf("%s: expected the first of its %d ports to be from 1 to %d, found %d", p, PortsPerMember, most, port)
	}
	if err := checkZone(h.Zone); err != nil {
		return nil, fmt.Errorf("%s: %w", p, err)
	}
	c := NewConfig(p.Kind)
	c.Name, c.Zone = p.Name, h.Zone
	at := func(host string, offset int) string { return net.JoinHostPort(host, strconv.Itoa(port+offset)) }
	if hostport.Loopback(host) {
		c.Listen, c.GossipListen, c.Metrics = at(host, 0), at(host, 1), at(host, 2)
		return c, nil
	}
	wildcard := "0.0.0.0"
	if strings.Contains(host, ":") {
		wildcard = "::"
	}
	c.Listen, c.GossipListen, c.Metrics = at(wildcard, 0), at(wildcard, 1), at(loopback, 2)
	c.Advertise, c.GossipAdvertise = at(host, 0), at(host, 1)
	return c, nil
}

func checkAddresses(what string, addresses []string) error {
	for _, a := range addresses {
		if err := hostport.CheckDial(a); err != nil {
			return fmt.Errorf("%s %.80q: %w", what, a, err)
		}
	}
	return nil
}
