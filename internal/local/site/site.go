// Package site is the folder of a cluster whose members all run on this
// machine: its configs, its loopback ports, and an administrator's connection.
// It starts no member; packages local and harness do.
package site

import (
	"cmp"
	"errors"
	"io"
	"net/netip"
	"os"
	"path/filepath"
	"sync"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/scaffold"
)

// Options shape a new cluster.
type Options struct {
	Coordinators, Nodes int      // 0 means 3 and 8
	Zones               []string // dealt to the nodes in turn
	BasePort            int      // 0 finds free ports
	Set                 []string // KEY=VALUE, as for init
}

// Site is safe for concurrent use. The zero Site has no folder, and only holds ports.
type Site struct {
	dir  string
	conn *link.Conn

	mu      sync.Mutex
	ports   []*reservation
	proxies []io.Closer
}

// Exists reports whether dir holds a cluster.
func Exists(dir string) bool {
	_, err := os.Stat(filepath.Join(dir, scaffold.ClientFile))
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
		if opts.BasePort, err = s.SparePorts(scaffold.PortsPerMember * (coordinators + nodes)); err != nil {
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
			_ = r.guard(int(a.Port()), int(a.Port())+scaffold.PortsPerMember) // a real clash shows when the member starts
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
func (s *Site) ClientConfig() string { return filepath.Join(s.dir, scaffold.ClientFile) }

// Config is the path of a member's config.
func (s *Site) Config(name string) string { return filepath.Join(s.dir, name, scaffold.MemberFile) }

// Conn is an administrator's connection, for link.Call.
func (s *Site) Conn() *link.Conn { return s.conn }
