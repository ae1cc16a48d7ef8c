package clusterconfig

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/holdfast/holdfast/internal/configfile"
	"github.com/holdfast/holdfast/internal/hostport"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/scaffold"
	"github.com/holdfast/holdfast/internal/settings"
	"github.com/holdfast/holdfast/internal/textfile"
)

// LoadNode reads a node's config.
func LoadNode(path string) (Node, error) {
	l, err := load(path, identity.Node, nil)
	if err != nil {
		return Node{}, err
	}
	n := Node{Member: l.member(), Zone: l.Zone, Capacity: l.Capacity, Reserve: l.Reserve}
	if len(n.Gossip.Seeds) == 0 {
		l.fail(errors.New("expected the gossip address of at least one coordinator, or none will find this node"), "gossip.seeds")
	}
	if l.err != nil {
		return Node{}, l.err
	}
	return n, nil
}

// LoadCoordinator reads a coordinator's config.
func LoadCoordinator(path string) (Coordinator, error) {
	var c Coordinator
	table := settings.Bind(&c.Settings)
	if err := table.Reset(); err != nil {
		return Coordinator{}, err
	}
	l, err := load(path, identity.Coordinator, table.Fields)
	if err != nil {
		return Coordinator{}, err
	}
	if keys, err := table.Conflict(); err != nil {
		l.fail(err, keys...)
	}
	c.Member, c.Keys = l.member(), l.existing("keys", l.Keys)
	if c.Backup.Dir != "" {
		c.Backup.Dir = l.resolve("backup.dir", c.Backup.Dir)
	}
	if l.err != nil {
		return Coordinator{}, l.err
	}
	return c, nil
}

// LoadClient reads a client's config.
func LoadClient(path string) (Client, error) {
	l, err := load(path, identity.Client, nil)
	if err != nil {
		return Client{}, err
	}
	if len(l.Coordinators) == 0 {
		l.fail(errors.New("expected the address of at least one coordinator"), "coordinators")
	}
	c := Client{Coordinators: l.Coordinators, TLS: l.credential()}
	if l.err != nil {
		return Client{}, l.err
	}
	return c, nil
}

// loader turns a decoded file into a config, and keeps the first error.
type loader struct {
	*scaffold.Config
	file *configfile.File
	dir  string
	err  error
}

func load(path string, kind identity.Kind, more configfile.Fields) (*loader, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a folder; expected the config file of a %s", path, kind)
	}
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	l := &loader{Config: scaffold.NewConfig(kind)}
	if l.dir, err = filepath.Abs(filepath.Dir(path)); err != nil {
		return nil, err
	}
	if l.file, err = configfile.Parse(path, text); err != nil {
		return nil, err
	}
	if err := checkKind(l.file, kind); err != nil {
		return nil, err
	}
	l.file.Ignore(settings.Retired)
	return l, l.file.Decode(slices.Concat(l.Fields(), more))
}

// checkKind comes before the keys are read, since a file of another kind or
// format is full of keys that would be called unknown.
func checkKind(file *configfile.File, want identity.Kind) error {
	text, _ := file.Lookup("format")
	if format, _ := strconv.Atoi(text); format > scaffold.Format {
		return file.Blame(fmt.Errorf("config format %d, and this holdfast reads format %d; upgrade holdfast", format, scaffold.Format), "format")
	}
	key := "kind"
	text, stated := file.Lookup(key)
	kind := identity.Kind(strings.ToLower(text))
	if !stated {
		if _, ok := file.Lookup("coordinators"); ok {
			key, kind = "coordinators", identity.Client
		} else if _, ok := file.Lookup("keys"); ok {
			key, kind = "keys", identity.Coordinator
		}
	}
	if kind != want && slices.Contains([]identity.Kind{identity.Coordinator, identity.Node, identity.Client}, kind) {
		return file.Blame(fmt.Errorf("this is a %s's config; expected a %s's", kind, want), key)
	}
	return nil
}

func (l *loader) fail(err error, keys ...string) {
	if l.err == nil {
		l.err = l.file.Blame(err, keys...)
	}
}

func (l *loader) member() Member {
	m := Member{
		Name:      l.Name,
		Listen:    l.Listen,
		Advertise: l.advertised("", l.Advertise, l.Listen),
		Metrics:   l.Metrics,
		Data:      l.resolve("data", l.Data),
		TLS:       l.credential(),
		Gossip:    Gossip{Listen: l.GossipListen, Advertise: l.advertised("gossip.", l.GossipAdvertise, l.GossipListen), Seeds: l.Seeds},
	}
	ports := [][2]string{{"listen", l.Listen}, {"gossip.listen", l.GossipListen}, {"metrics", l.Metrics}}
	for i, port := range ports {
		for _, earlier := range ports[:i] {
			if hostport.Clash(port[1], earlier[1]) {
				l.fail(fmt.Errorf("expected a port of its own, but %s is %s", earlier[0], earlier[1]), port[0])
			}
		}
	}
	var err error
	if m.Gossip.Key, err = scaffold.LoadGossipKey(l.existing("gossip.key", l.GossipKey)); err != nil {
		l.fail(err, "gossip.key")
	}
	return m
}

func (l *loader) advertised(table, advertise, listen string) string {
	if advertise == "" && hostport.Wildcard(listen) {
		l.fail(fmt.Errorf("expected %sadvertise to say where others reach this member, since %slisten is the wildcard %s", table, table, listen),
			table+"advertise", table+"listen")
	}
	return cmp.Or(advertise, listen)
}

func (l *loader) credential() TLS {
	return TLS{CA: l.existing("tls.ca", l.CA), Cert: l.existing("tls.cert", l.Cert), Key: l.existing("tls.key", l.Key)}
}

// resolve makes a path absolute.
func (l *loader) resolve(key, path string) string {
	if rest, ok := strings.CutPrefix(path, "~/"); ok {
		home, err := os.UserHomeDir()
		if err != nil {
			l.fail(err, key)
		}
		path = filepath.Join(home, rest)
	}
	if filepath.IsAbs(path) {
		return filepath.Clean(path)
	}
	return filepath.Join(l.dir, path)
}

// existing resolves the path of a file that must be there.
func (l *loader) existing(key, path string) string {
	path = l.resolve(key, path)
	if info, err := os.Stat(path); err != nil {
		l.fail(fmt.Errorf("expected a file: %w", err), key)
	} else if info.IsDir() {
		l.fail(fmt.Errorf("expected a file, but %s is a folder", path), key)
	}
	return path
}
