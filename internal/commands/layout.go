package commands

import (
	"os"
	"path/filepath"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/scaffold"
)

// layout is where a cluster's files are.
type layout struct {
	Dir          string         `json:"dir"`
	ClientConfig string         `json:"client_config"`
	RecoveryKey  string         `json:"recovery_key,omitempty"`
	Coordinators []memberFolder `json:"coordinators"`
	Nodes        []memberFolder `json:"nodes"`
}

type memberFolder struct {
	Name   string `json:"name"`
	Config string `json:"config"`
}

func layoutOf(dir string, coordinators, nodes []string) layout {
	folders := func(names []string) (all []memberFolder) {
		for _, name := range names {
			all = append(all, memberFolder{name, filepath.Join(dir, name, scaffold.MemberFile)})
		}
		return all
	}
	l := layout{dir, filepath.Join(dir, scaffold.ClientFile), filepath.Join(dir, scaffold.RecoveryKeyFile), folders(coordinators), folders(nodes)}
	if _, err := os.Stat(l.RecoveryKey); err != nil {
		l.RecoveryKey = ""
	}
	return l
}

func (l layout) nextSteps(p *page, plan clusterconfig.Plan) {
	p.gap()
	if isLoopback(plan.Coordinators[0].Address) {
		p.linef("Start each member:")
	} else {
		p.linef("Move each member's folder to its host, and to no other. Start it there:")
	}
	start := func(kind string, folders []memberFolder, hosts []clusterconfig.Host) {
		for i, f := range folders {
			where := ""
			if hosts[i].Address != "" {
				where = "   # on " + hosts[i].Address
			}
			p.linef("  holdfast %s --config %s%s", kind, console.Quote(f.Config), where)
		}
	}
	start("coordinator", l.Coordinators, plan.Coordinators)
	start("node", l.Nodes, plan.Nodes)
	p.gap()
	p.linef("Then use the cluster:")
	config, err := filepath.Abs(l.ClientConfig)
	if err != nil {
		config = l.ClientConfig
	}
	p.linef("  export %s=%s", configVariable, console.Quote(config))
	p.linef("  holdfast status")
}
