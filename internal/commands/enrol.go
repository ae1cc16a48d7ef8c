package commands

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/spf13/cobra"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local/site"
	"github.com/holdfast/holdfast/internal/provision"
	"github.com/holdfast/holdfast/internal/scaffold"
)

// placement is where a new member is to live.
type placement struct {
	kind identity.Kind
	dir  string
	host clusterconfig.Host
	port int
}

func placeFlags(cmd *cobra.Command, kind identity.Kind) *placement {
	p := &placement{kind: kind}
	cmd.Flags().StringVar(&p.dir, "dir", "", "write its folder as `DIR` (default ./NAME)")
	cmd.Flags().StringVar(&p.host.Address, "host", "", "the `HOST` at which the others reach it (default loopback)")
	cmd.Flags().IntVar(&p.port, "port", 0, "the first `PORT` of its three (default 7400, or the next after the host's other members)")
	if kind == identity.Node {
		cmd.Flags().StringVar(&p.host.Zone, "zone", "", "the `ZONE` of nodes that may fail together with it")
	}
	return p
}

// enrolled is a member whose folder has been written.
type enrolled struct {
	Name    string        `json:"name"`
	Kind    identity.Kind `json:"kind"`
	Config  string        `json:"config"`
	Address string        `json:"address"`
}

func (m enrolled) describe(p *page) {
	p.linef("Wrote the folder of %s %s, for %s. Start it there:", m.Kind, m.Name, m.Address)
	p.linef("  holdfast %s --config %s", m.Kind, console.Quote(m.Config))
}

// enrol issues a member's credential and writes its folder. A name is issued
// only once, so all that could go wrong is tried first.
func (p placement) enrol(ctx context.Context, conn *link.Conn, name string) (enrolled, error) {
	p.dir, p.host.Name = cmp.Or(p.dir, name), name
	trial := scaffold.Member{Principal: identity.Principal{Kind: p.kind, Name: name}, Host: scaffold.Host(p.host), Port: cmp.Or(p.port, scaffold.DefaultPort)}
	if err := misuse(new(scaffold.Tree).AddMember("", trial)); err != nil {
		return enrolled{}, err
	}
	if err := scaffold.CheckTarget(p.dir); err != nil {
		return enrolled{}, err
	}
	status, err := link.Call(ctx, conn, api.Status, api.StatusRequest{})
	if err != nil {
		return enrolled{}, err
	}
	members := neighbours(p.dir)
	for _, n := range status.Nodes {
		members = append(members, n.Member)
	}
	for _, c := range status.Coordinators {
		members = append(members, c.Member)
		if host, _, _ := net.SplitHostPort(c.Address); p.host.Address == "" && !isLoopback(host) {
			return enrolled{}, console.Usagef("--host is required, since the cluster is not on loopback: %s is at %s", c.Name, c.Address)
		}
	}
	port, err := choosePort(p.host.Address, p.port, members)
	if err != nil {
		return enrolled{}, err
	}
	err = issue(ctx, conn, api.IssueRequest{Name: name, Kind: string(p.kind)}, func(g provision.Grant) error {
		return provision.WriteMember(p.dir, g, p.host, port)
	})
	if err != nil {
		return enrolled{}, err
	}
	config := filepath.Join(p.dir, scaffold.MemberFile)
	m, err := site.LoadMember(config)
	return enrolled{name, p.kind, config, m.Advertise}, err
}

func issue(ctx context.Context, conn *link.Conn, request api.IssueRequest, write func(provision.Grant) error) error {
	text, err := link.Call(ctx, conn, api.Issue, request)
	if err != nil {
		return err
	}
	var grant provision.Grant
	if err = json.Unmarshal(text, &grant); err == nil {
		err = write(grant)
	}
	if err != nil {
		return fmt.Errorf("the credential of %s was issued but not saved, so try again under another name: %w", request.Name, err)
	}
	return nil
}

// neighbours are the members whose folders lie beside dir. The cluster does not
// know the addresses of those that have yet to start.
func neighbours(dir string) (members []api.Member) {
	parent := filepath.Join(dir, "..")
	entries, _ := os.ReadDir(parent) // it may not exist yet
	for _, e := range entries {
		config := filepath.Join(parent, e.Name(), scaffold.MemberFile)
		if info, err := os.Stat(config); err != nil || !info.Mode().IsRegular() {
			continue
		}
		if m, err := site.LoadMember(config); err == nil {
			members = append(members, api.Member{Name: m.Name, Address: m.Advertise})
		}
	}
	return members
}

// choosePort returns three ports on a host that no member has: from wanted up,
// or if that is 0, after those of the host's last member.
func choosePort(host string, wanted int, members []api.Member) (int, error) {
	next := 0
	for _, m := range members {
		other, text, _ := net.SplitHostPort(m.Address)
		port, err := strconv.Atoi(text)
		if err != nil || !strings.EqualFold(scaffold.CanonicalHost(other), scaffold.CanonicalHost(host)) {
			continue
		}
		if wanted != 0 && wanted < port+scaffold.PortsPerMember && port < wanted+scaffold.PortsPerMember {
			return 0, fmt.Errorf("--port %d: a member takes %d ports, and %s has those from %s", wanted, scaffold.PortsPerMember, m.Name, m.Address)
		}
		next = max(next, port+scaffold.PortsPerMember)
	}
	return cmp.Or(wanted, next, scaffold.DefaultPort), nil
}
