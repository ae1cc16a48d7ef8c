package commands

import (
	"cmp"
	"math"
	"strings"

	"github.com/spf13/cobra"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/hostport"
	"github.com/holdfast/holdfast/internal/scaffold"
	"github.com/holdfast/holdfast/internal/settings"
)

const (
	setHelp    = "change a setting, as `KEY=VALUE`, such as audit.every=12h or stripe.m=3; may be repeated"
	maxMembers = 10_000
)

// planFlags adds the flags that place founding coordinators.
func planFlags(cmd *cobra.Command) func() (clusterconfig.Plan, error) {
	coordinators := hostFlags(cmd, "coordinator", 3, "[NAME=]HOST")
	port := cmd.Flags().Int("base-port", scaffold.DefaultPort, "the first `PORT`; each member takes three")
	set := cmd.Flags().StringArray("set", nil, setHelp)
	return func() (clusterconfig.Plan, error) {
		hosts, err := coordinators()
		return clusterconfig.Plan{Coordinators: hosts, BasePort: *port, Set: *set}, misuse(err, checkRange("base-port", *port, math.MaxUint16), checkSettings(*set))
	}
}

// hostFlags adds the two ways to give the members of a kind: a count, or a list.
func hostFlags(cmd *cobra.Command, kind string, defaultCount int, form string) func() ([]clusterconfig.Host, error) {
	count := cmd.Flags().Int(kind+"s", defaultCount, "the number of "+kind+"s, on loopback")
	specs := cmd.Flags().StringSlice(kind, nil, "a "+kind+" on a host, as `"+form+"`; repeat it, or use commas")
	return func() ([]clusterconfig.Host, error) {
		if !cmd.Flag(kind).Changed {
			if err := checkRange(kind+"s", *count, maxMembers); err != nil {
				return nil, err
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

func isLoopback(host string) bool { return hostport.Loopback(scaffold.CanonicalHost(host)) }
