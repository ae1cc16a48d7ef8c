package scaffold

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	cf "github.com/holdfast/holdfast/internal/configfile"
	"github.com/holdfast/holdfast/internal/hostport"
	"github.com/holdfast/holdfast/internal/identity"
)

// Format is the version of the config files.
const Format = 1

const (
	defaultReserve = 256 << 20
	maxZone        = 63
)

// Config is what a config file says, apart from a coordinator's settings. Its
// paths are as written.
type Config struct {
	Kind                                     identity.Kind
	CA, Cert, Key                            string
	Name, Listen, Advertise, Metrics, Data   string   // members
	GossipListen, GossipAdvertise, GossipKey string   // members
	Seeds                                    []string // members
	Zone                                     string   // nodes
	Capacity, Reserve                        int64    // nodes
	Keys                                     string   // coordinators
	Coordinators                             []string // clients
}

// NewConfig returns the defaults for a kind of config.
func NewConfig(kind identity.Kind) *Config {
	c := &Config{
		Kind: kind, CA: "ca.pem", Cert: "cert.pem", Key: "key.pem",
		Data: "data", GossipKey: "gossip.key", Keys: "cluster.keys", Reserve: defaultReserve,
	}
	if kind == identity.Client {
		c.CA, c.Cert, c.Key = clientFolder+"/"+c.CA, clientFolder+"/"+c.Cert, clientFolder+"/"+c.Key
	}
	return c
}

// KindOf says whose config a file is, and which key shows that. The kind is ""
// if the file neither states one nor has a key that only one kind has.
func KindOf(file *cf.File) (kind identity.Kind, key string) {
	stated, _ := file.Lookup("kind")
	if kind := identity.Kind(strings.ToLower(stated)); kind == identity.Coordinator || kind == identity.Node || kind == identity.Client {
		return kind, "kind"
	}
	if _, ok := file.Lookup("coordinators"); ok {
		return identity.Client, "coordinators"
	}
	if _, ok := file.Lookup("keys"); ok {
		return identity.Coordinator, "keys"
	}
	return "", ""
}

// Resolve makes a path that is written in the file config absolute.
func Resolve(config, path string) (string, error) {
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		home, err := os.UserHomeDir()
		return filepath.Join(home, rest), err
	}
	if !filepath.IsAbs(path) {
		path = filepath.Join(filepath.Dir(config), path)
	}
	return filepath.Abs(path)
}

// Fields returns the keys of c's kind, bound to c.
func (c *Config) Fields() cf.Fields {
	kind, format := string(c.Kind), Format
	head := cf.Fields{
		{Key: "kind", Value: cf.Text(&kind, `"coordinator", "node" or "client"`, func(s string) error {
			if s != string(c.Kind) {
				return cf.ErrUnexpected
			}
			return nil
		}).AnyCase()},
		{Key: "format", Value: cf.Int(&format, 1, Format)},
	}
	credential := cf.Fields{
		{Key: "tls.ca", Value: path(&c.CA), Doc: "The cluster's CA, and this " + kind + "'s certificate and private key."},
		{Key: "tls.cert", Value: path(&c.Cert)},
		{Key: "tls.key", Value: path(&c.Key)},
	}
	if c.Kind == identity.Client {
		return slices.Concat(head, cf.Fields{{
			Key: "coordinators", Value: addresses(&c.Coordinators), Required: true,
			Doc: "Any one that answers is enough.",
		}}, credential)
	}
	own := cf.Fields{
		{Key: "zone", Value: cf.Text(&c.Zone, "a name", checkZone), Doc: "Nodes that may fail together, as in one rack, share a zone. Stripes are spread\nover zones."},
		{Key: "capacity", Value: cf.Size(&c.Capacity), Doc: `The most to store, such as "2TiB". 0 is the whole file system.`},
		{Key: "reserve", Value: cf.Size(&c.Reserve), Doc: "How much of the file system to leave free."},
	}
	if c.Kind == identity.Coordinator {
		own = cf.Fields{{Key: "keys", Value: path(&c.Keys), Doc: "All the cluster's secrets. Never copy this file to a node."}}
	}
	const advertiseDoc = `Where the others reach that port. "" is the same as listen.`
	return slices.Concat(head, cf.Fields{
		{Key: "name", Value: cf.Text(&c.Name, "this member's name", identity.CheckName), Required: true, Doc: "The name in the certificate."},
		{Key: "listen", Value: address(&c.Listen, hostport.CheckListen), Required: true, Doc: "The TLS port."},
		{Key: "advertise", Value: address(&c.Advertise, optional(hostport.CheckDial)), Doc: advertiseDoc},
		{Key: "metrics", Value: address(&c.Metrics, optional(hostport.CheckListen)), Doc: `Metrics and health checks, in plain HTTP with no login. "" is off.`},
		{Key: "data", Value: path(&c.Data), Doc: "The data directory."},
	}, own, credential, cf.Fields{
		{Key: "gossip.listen", Value: address(&c.GossipListen, hostport.CheckListen), Required: true, Doc: "The port on which members find each other, both TCP and UDP."},
		{Key: "gossip.advertise", Value: address(&c.GossipAdvertise, optional(hostport.CheckDial)), Doc: advertiseDoc},
		{Key: "gossip.seeds", Value: addresses(&c.Seeds), Doc: "Gossip ports of other members. One that is up is enough."},
		{Key: "gossip.key", Value: path(&c.GossipKey), Doc: "The file with the cluster's gossip key."},
	})
}

// encode returns the text of the config file.
func (c *Config) encode(settings cf.Fields) []byte {
	usage := "holdfast " + string(c.Kind) + " --config FILE"
	if c.Kind == identity.Client {
		usage = "holdfast status --config FILE, or set HOLDFAST_CONFIG"
	}
	text := fmt.Sprintf("# A holdfast %s. To use it: %s\n# Relative paths start from this file's folder.\n%s", c.Kind, usage, c.Fields().Encode())
	if c.Kind == identity.Coordinator {
		text += "\n# Keep all that follows the same on every coordinator.\n" + settings.Encode()
	}
	return []byte(text)
}

func path(p *string) cf.Value {
	return cf.Text(p, "a path", func(s string) error {
		if s == "" {
			return cf.ErrUnexpected
		}
		return nil
	})
}

func address(p *string, check func(string) error) cf.Value {
	return cf.Text(p, `an address such as "127.0.0.1:7400"`, quoting(check))
}

func addresses(p *[]string) cf.Value {
	return cf.List(p, `a list of addresses such as ["10.0.0.5:7400"]`, quoting(hostport.CheckDial))
}

func quoting(check func(string) error) func(string) error {
	return func(s string) error {
		if err := check(s); err != nil {
			return fmt.Errorf("%w; found %.80q", err, s)
		}
		return nil
	}
}

func optional(check func(string) error) func(string) error {
	return func(s string) error {
		if s == "" {
			return nil
		}
		return check(s)
	}
}

func checkZone(zone string) error {
	quoted := fmt.Sprintf("%q", zone)
	if len(zone) > maxZone || !utf8.ValidString(zone) || quoted != `"`+zone+`"` {
		return fmt.Errorf("expected a zone of at most %d bytes of printable text, with no quote or backslash; found %.80q", maxZone, zone)
	}
	return nil
}
