package commands

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/spf13/cobra"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/local/site"
	"github.com/holdfast/holdfast/internal/scaffold"
	"github.com/holdfast/holdfast/internal/settings"
)

const (
	setHelp    = "change a setting, as `KEY=VALUE`, such as audit.every=12h or stripe.m=3; may be repeated"
	maxMembers = 10_000
)

func initCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "init --dir DIR",
		Short: "Write the keys and configs of a new cluster",
		Long: `Write the keys and configs of a new cluster: a folder for each member, client.toml
for its administrator, and recovery.key. Nothing is overwritten.

Members listen on loopback, unless --coordinator and --node give their hosts.`,
		Example: `  holdfast init --dir cluster
  holdfast init --dir cluster --coordinator db1.lan,db2.lan,db3.lan \
      --node s1.lan@east,s2.lan@east,s3.lan@west,s4.lan@west --set stripe.k=2`,
		Args: operands(0, 0),
	}
	dir := cmd.Flags().String("dir", "", "write into `DIR`")
	coordinatorPlan := planFlags(cmd)
	nodes := hostFlags(cmd, "node", 8, "[NAME=]HOST[@ZONE]")
	zones := cmd.Flags().StringSlice("zones", nil, "deal these `ZONES` in turn to the nodes that name none")
	ifAbsent := cmd.Flags().Bool("if-absent", false, "if DIR holds a cluster already, of any shape, leave it and succeed")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		plan, err := coordinatorPlan()
		if err != nil {
			return err
		}
		if plan.Nodes, err = nodes(); err != nil {
			return err
		}
		for i := 0; i < len(plan.Nodes) && len(*zones) > 0; i++ {
			plan.Nodes[i].Zone = cmp.Or(plan.Nodes[i].Zone, (*zones)[i%len(*zones)])
		}
		if err := cmp.Or(require(cmd, "dir"), checkReach(plan)); err != nil {
			return err
		}
		if *ifAbsent && site.Exists(*dir) {
			return showKept(cmd, *dir)
		}
		if err := clusterconfig.Init(*dir, plan); err != nil {
			return err
		}
		made := layoutOf(*dir, hostNames(plan.Coordinators), hostNames(plan.Nodes))
		return show(cmd, made, func(p *page) {
			p.linef("Made a cluster of %s and %s in %s.", console.Count(len(plan.Coordinators), "coordinator"), console.Count(len(plan.Nodes), "node"), *dir)
			made.nextSteps(p, plan)
			p.gap()
			p.linef("The nodes hold only sealed chunks; the catalog and the keys are on the coordinators.")
			p.linef("If you lose every coordinator, you lose all that was written since the last backup,")
			p.linef(`and with no backup, everything. Run "holdfast backup FILE", or set backup.every.`)
			if made.RecoveryKey != "" {
				p.linef("Only %s opens a backup: move it off the cluster's machines now.", made.RecoveryKey)
			}
		})
	}
	return cmd
}

// showKept reports a cluster that init found in its place. It lists no members,
// since their folders may have gone to their hosts.
func showKept(cmd *cobra.Command, dir string) error {
	kept := layoutOf(dir, nil, nil)
	if _, err := clusterconfig.LoadClient(kept.ClientConfig); err != nil {
		return err
	}
	return show(cmd, kept, func(p *page) { p.linef("%s holds a cluster already. Nothing was changed.", dir) })
}

// planFlags adds the flags that place founding coordinators.
func planFlags(cmd *cobra.Command) func() (clusterconfig.Plan, error) {
	coordinators := hostFlags(cmd, "coordinator", 3, "[NAME=]HOST")
	port := cmd.Flags().Int("base-port", scaffold.DefaultPort, "the first `PORT`; each member takes three")
	set := cmd.Flags().StringArray("set", nil, setHelp)
	return func() (clusterconfig.Plan, error) {
		hosts, err := coordinators()
		return clusterconfig.Plan{Coordinators: hosts, BasePort: *port, Set: *set}, misuse(err, checkPort("base-port", *port), checkSettings(*set))
	}
}

// hostFlags adds the two ways to give the members of a kind: a count, or a list.
func hostFlags(cmd *cobra.Command, kind string, defaultCount int, form string) func() ([]clusterconfig.Host, error) {
	count := cmd.Flags().Int(kind+"s", defaultCount, "the number of "+kind+"s, on loopback")
	specs := cmd.Flags().StringSlice(kind, nil, "a "+kind+" on a host, as `"+form+"`; repeat it, or use commas")
	return func() ([]clusterconfig.Host, error) {
		if !cmd.Flag(kind).Changed {
			if err := checkCount(kind+"s", *count); err != nil {
				return nil, console.Usage(err)
			}
			*specs = make([]string, *count)
		} else if cmd.Flag(kind+"s").Changed && *count != len(*specs) {
			return nil, console.Usagef("--%ss is %d, but --%s lists %d", kind, *count, kind, len(*specs))
		}
		hosts := make([]clusterconfig.Host, len(*specs))
		for i, spec := range *specs {
			rest, zone, _ := strings.Cut(strings.TrimSpace(spec), "@")
			name, address, named := strings.Cut(rest, "=")
			if !named {
				name, address = "", rest
			}
			if cmd.Flag(kind).Changed && address == "" || zone != "" && kind != "node" {
				return nil, console.Usagef("--%s %q: expected %s", kind, spec, form)
			}
			hosts[i] = clusterconfig.Host{Name: cmp.Or(name, kind[:1]+number(i+1)), Address: address, Zone: zone}
		}
		return hosts, nil
	}
}

// checkReach refuses real hosts for one kind of member and none for the other,
// which could never reach each other.
func checkReach(plan clusterconfig.Plan) error {
	if c, n := plan.Coordinators, plan.Nodes; len(c) > 0 && len(n) > 0 && (c[0].Address == "" && !isLoopback(n[0].Address) || n[0].Address == "" && !isLoopback(c[0].Address)) {
		return console.Usagef("give the hosts of both --coordinator and --node, since other hosts cannot reach a member on loopback")
	}
	return nil
}

func checkCount(flag string, n int) error {
	if n < 1 || n > maxMembers {
		return fmt.Errorf("--%s %d: expected 1 to %d", flag, n, maxMembers)
	}
	return nil
}

func checkPort(flag string, port int) error {
	if port < 1 || port > 65535 {
		return fmt.Errorf("--%s %d: expected 1 to 65535", flag, port)
	}
	return nil
}

// checkSettings tries each KEY=VALUE by itself.
func checkSettings(pairs []string) error {
	return settings.Bind(new(clusterconfig.Settings)).Override(pairs)
}

func hostNames(hosts []clusterconfig.Host) []string {
	names := make([]string, len(hosts))
	for i, h := range hosts {
		names[i] = h.Name
	}
	return names
}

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
			all = append(all, memberFolder{name, filepath.Join(dir, name, "config.toml")})
		}
		return all
	}
	l := layout{dir, filepath.Join(dir, "client.toml"), filepath.Join(dir, scaffold.RecoveryKeyFile), folders(coordinators), folders(nodes)}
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
			p.linef("  holdfast %s --config %s%s", kind, quoted(f.Config), where)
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
	p.linef("  export %s=%s", configVariable, quoted(config))
	p.linef("  holdfast status")
}
