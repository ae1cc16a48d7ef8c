// Package site is the folder of a cluster whose members all run on this
// machine: its configs, its loopback ports, and an administrator's connection.
// It starts no member; packages local and harness do.
package site

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net/netip"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/configfile"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/textfile"
)

// Options shape a new cluster.
type Options struct {
	Coordinators, Nodes int      // 0 means 3 and 8
	Zones               []string // dealt to the nodes in turn
	BasePort            int      // 0 finds free ports
	Set                 []string // KEY=VALUE, as for init
}

// Site is safe for concurrent use.
type Site struct {
	dir  string
	conn *link.Conn

	mu      sync.Mutex
	ports   []*reservation
	proxies []io.Closer
}

// Exists reports whether dir holds a cluster.
func Exists(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, "client.toml"))
	return err == nil
}

// Open makes a cluster in dir, unless it holds one; then opts are ignored.
func Open(dir string, opts Options) (*Site, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	s := &Site{dir: dir}
	if Exists(dir) {
		err = s.reclaimPorts()
	} else {
		err = s.create(opts)
	}
	var cfg clusterconfig.Client
	if err == nil {
		cfg, err = clusterconfig.LoadClient(s.ClientConfig())
	}
	if err == nil {
		s.conn, err = link.Open(cfg)
	}
	if err != nil {
		s.Release()
		return nil, err
	}
	return s, nil
}

func (s *Site) create(opts Options) (err error) {
	if opts.Coordinators < 0 || opts.Nodes < 0 {
		return errors.New("a cluster cannot have a negative number of members")
	}
	coordinators, nodes := cmp.Or(opts.Coordinators, 3), cmp.Or(opts.Nodes, 8)
	if opts.BasePort == 0 {
		if opts.BasePort, err = s.SparePorts(portsPerMember * (coordinators + nodes)); err != nil {
			return err
		}
	}
	plan := clusterconfig.Plan{
		Coordinators: make([]clusterconfig.Host, coordinators),
		Nodes:        make([]clusterconfig.Host, nodes),
		BasePort:     opts.BasePort,
		Set:          opts.Set,
	}
	for i := 0; i < nodes && len(opts.Zones) > 0; i++ {
		plan.Nodes[i].Zone = opts.Zones[i%len(opts.Zones)]
	}
	return clusterconfig.Init(s.dir, plan)
}

// reclaimPorts keeps new clusters off the ports of a reopened one.
func (s *Site) reclaimPorts() error {
	r := new(reservation)
	s.ports = append(s.ports, r)
	for _, name := range s.Members() {
		m, err := s.Member(name)
		if err != nil {
			return err
		}
		if a, err := netip.ParseAddrPort(m.Listen); err == nil {
			_ = r.guard(int(a.Port()), int(a.Port())+portsPerMember) // a real clash shows when the member starts
		}
	}
	return nil
}

// Release gives up the proxies, the ports and the connection. The folder stays.
func (s *Site) Release() {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, p := range s.proxies {
		p.Close()
	}
	for _, r := range s.ports {
		r.release()
	}
	s.ports, s.proxies = nil, nil
	if s.conn != nil {
		s.conn.Close()
	}
}

// Dir is the absolute path of the cluster's folder.
func (s *Site) Dir() string { return s.dir }

// ClientConfig is the path of the administrator's client.toml.
func (s *Site) ClientConfig() string { return filepath.Join(s.dir, "client.toml") }

// Config is the path of a member's config.
func (s *Site) Config(name string) string { return filepath.Join(s.dir, name, "config.toml") }

// Conn is an administrator's connection, for link.Call.
func (s *Site) Conn() *link.Conn { return s.conn }

// Coordinators names the coordinators that have a folder here, in order.
func (s *Site) Coordinators() []string { return s.ofKind(identity.Coordinator) }

// Nodes names the nodes that have a folder here, in order.
func (s *Site) Nodes() []string { return s.ofKind(identity.Node) }

// Members names everything that has a folder with a config here, in order.
func (s *Site) Members() []string {
	entries, _ := os.ReadDir(s.dir) // a folder that is gone has no members
	var names []string
	for _, e := range entries {
		if _, err := os.Stat(s.Config(e.Name())); err == nil {
			names = append(names, e.Name())
		}
	}
	slices.SortFunc(names, func(a, b string) int {
		return cmp.Or(cmp.Compare(a[0], b[0]), cmp.Compare(len(a), len(b)), strings.Compare(a, b))
	})
	return names
}

func (s *Site) ofKind(want identity.Kind) []string {
	return slices.DeleteFunc(s.Members(), func(name string) bool {
		kind, err := s.Kind(name)
		return err != nil || kind != want
	})
}

// Kind says whether a member is a coordinator or a node.
func (s *Site) Kind(name string) (identity.Kind, error) {
	text, err := textfile.Read(s.Config(name))
	if err != nil {
		return "", fmt.Errorf("member %s: %w", name, err)
	}
	file, err := configfile.Parse(s.Config(name), text)
	if err != nil {
		return "", err
	}
	kind, _ := file.Lookup("kind")
	if _, hasKeys := file.Lookup("keys"); hasKeys || identity.Kind(kind) == identity.Coordinator {
		return identity.Coordinator, nil
	}
	return identity.Node, nil
}

// Member loads the addresses and paths of a coordinator or a node.
func (s *Site) Member(name string) (clusterconfig.Member, error) {
	kind, err := s.Kind(name)
	if err != nil {
		return clusterconfig.Member{}, err
	}
	if kind == identity.Coordinator {
		cfg, err := clusterconfig.LoadCoordinator(s.Config(name))
		return cfg.Member, err
	}
	cfg, err := clusterconfig.LoadNode(s.Config(name))
	return cfg.Member, err
}

// ChunkFile finds a live chunk on a node's disk. Only a chunk of 64 KiB or
// more has a file of its own; for any other the error is fs.ErrNotExist.
func (s *Site) ChunkFile(node, id string) (string, error) {
	m, err := s.Member(node)
	if err != nil {
		return "", err
	}
	var found string
	err = filepath.WalkDir(m.Data, func(path string, e fs.DirEntry, err error) error {
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return nil // the node is at work
		case err != nil:
			return err
		case e.Name() == id && e.Type().IsRegular():
			found = path
			return fs.SkipAll
		}
		return nil
	})
	if err == nil && found == "" {
		err = fmt.Errorf("chunk %s of node %s: %w", id, node, fs.ErrNotExist)
	}
	return found, err
}

// FlipBit inverts one bit in the middle of a chunk's file, as a failing disk would.
func (s *Site) FlipBit(node, id string) error {
	path, err := s.ChunkFile(node, id)
	if err != nil {
		return err
	}
	f, err := os.OpenFile(path, os.O_RDWR, 0)
	if err != nil {
		return err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return err
	}
	var b [1]byte
	if _, err := f.ReadAt(b[:], info.Size()/2); err != nil {
		return err
	}
	b[0] ^= 1
	if _, err := f.WriteAt(b[:], info.Size()/2); err != nil {
		return err
	}
	return f.Sync()
}
