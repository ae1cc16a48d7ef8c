package clusterconfig

import (
	"cmp"
	"fmt"
	"os"
	"slices"
	"strconv"

	"github.com/holdfast/holdfast/internal/configfile"
	"github.com/holdfast/holdfast/internal/hostport"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/scaffold"
)

// loader turns a decoded file into a config, and keeps the first error.
type loader struct {
	*scaffold.Config
	file *configfile.File
	path string
	err  error
}

func load(path string, kind identity.Kind, more configfile.Fields) (*loader, error) {
	file, err := configfile.Read(path)
	if err != nil {
		return nil, err
	}
	if err := checkKind(file, kind); err != nil {
		return nil, err
	}
	l := &loader{Config: scaffold.NewConfig(kind), file: file, path: path}
	return l, l.file.Decode(slices.Concat(l.Fields(), more))
}

// checkKind comes before the keys are read, since a file of another kind or
// format is full of keys that would be called unknown.
func checkKind(file *configfile.File, want identity.Kind) error {
	text, _ := file.Lookup("format")
	if format, _ := strconv.Atoi(text); format > scaffold.Format {
		return file.Blame(fmt.Errorf("config format %d, and this holdfast reads format %d; upgrade holdfast", format, scaffold.Format), "format")
	}
	if kind, key := scaffold.KindOf(file); kind != "" && kind != want {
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

func (l *loader) resolve(key, path string) string {
	path, err := scaffold.Resolve(l.path, path)
	if err != nil {
		l.fail(err, key)
	}
	return path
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
