package doctor

import (
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/hostport"
	"github.com/holdfast/holdfast/internal/identity"
)

func hostOf(address string) string {
	host, _, _ := net.SplitHostPort(address)
	return strings.ToLower(host)
}

// isLoopback goes by the text alone.
func isLoopback(address string) bool {
	return hostport.Loopback(strings.TrimSuffix(hostOf(address), "."))
}

// running reports whether the examined member answers at all. It may do so only
// where it advertises, if its config is examined on another machine.
func (f *facts) running() bool {
	return f.own(ownListen).isMember(f) || f.own(ownAdvertise).isMember(f)
}

// isMember also holds for one whose certificate is out of date, which other checks report.
func (p probe) isMember(f *facts) bool {
	return p.outcome == answers || f.outOfDate(p.certificate)
}

func judgePorts(f *facts) (o opinion) {
	if f.member.Name != "" {
		judgeOwnPorts(f, &o)
	}
	seeded := slices.ContainsFunc(f.probes, func(p probe) bool { return p.port == seedPort && p.outcome == answers })
	dialled := map[string]bool{}
	for _, p := range f.probes {
		if dialled[p.address] = true; p.isMember(f) {
			continue
		}
		switch p.port {
		case seedPort:
			severity := Problem
			if seeded {
				severity = Warning // one is enough to join
			}
			o.add(severity, "Start the member there, and open that port for both TCP and UDP. If it is gone, take it out of gossip.seeds.",
				"The gossip seed %s cannot be reached: %s.", p.address, p.cause)
		case coordinatorPort, nodePort:
			judgeMembersPort(f, p, &o)
		}
	}
	for _, m := range f.members() {
		if m.State == api.Dead && !dialled[m.Address] && !slices.ContainsFunc(f.probes, func(p probe) bool { return p.name == m.Name }) {
			o.add(Problem, "Start it, or run doctor with its own config on its machine.", "%s cannot reach %s at %s.%s", listed(f.callDead(m.Name)), m.Name, m.Address, f.complaint(m.Name))
		}
	}
	o.seen = fmt.Sprintf("%d dialled, and all answer", len(dialled))
	return o
}

func judgeOwnPorts(f *facts, o *opinion) {
	listen, gossip := f.own(ownListen), f.own(ownGossipListen)
	if f.running() {
		return
	}
	for _, p := range []probe{listen, gossip} {
		ip, err := netip.ParseAddr(hostOf(p.address))
		foreign := err == nil && !ip.IsLoopback() && !ip.IsUnspecified() && len(f.interfaces) > 0 && !slices.Contains(f.interfaces, ip.WithZone(""))
		switch {
		case foreign || p.outcome == noSuchHost:
			o.add(Problem, fmt.Sprintf("Set %s to an address of the machine that runs %s, or to 0.0.0.0; or run doctor on that machine.", p.port, f.who.Name),
				"%s is %s, which is no address of this machine.", p.port, p.address)
		case p.outcome == stranger:
			o.add(Problem, fmt.Sprintf("Stop the other program, or change %s. If it is %s and hangs, restart it.", p.port, f.who.Name),
				"Something holds %s, the %s of %s, and does not prove to be it: %s.", p.address, p.port, f.who, p.cause)
		case p.outcome == answers && listen.outcome != stranger:
			o.add(Problem, fmt.Sprintf("Stop the other program, or change %s.", p.port), "Another program holds %s, the %s of %s.", p.address, p.port, f.who)
		}
	}
	if listen.outcome == closed {
		o.add(Problem, fmt.Sprintf("Run: holdfast %s --config %s", f.who.Kind, console.Quote(f.path)), "The %s is not running: nothing answers at %s (%s).", f.who, listen.address, listen.cause)
	}
}

func judgeMembersPort(f *facts, p probe, o *opinion) {
	members := f.members()
	i := slices.IndexFunc(members, func(m api.Member) bool { return m.Address == p.address })
	who := "the " + string(p.port)
	if i >= 0 {
		who = string(p.port) + " " + members[i].Name
	}
	switch p.outcome {
	case stranger:
		o.add(Problem, "Check the address, and that the config is of this cluster. If both are right, restart the member.",
			"What answers at %s does not prove to be %s: %s.%s", p.address, who, p.cause, f.complaint(p.name))
		return
	case noSuchHost:
		o.add(Problem, "Correct the name, or add it to DNS or /etc/hosts.", "The address of %s, %s, does not resolve: %s.%s", who, p.address, p.cause, f.complaint(p.name))
		return
	}
	remedy := "Start it. If it runs, open that port in the firewall, and run doctor with its own config on its machine."
	switch {
	case i < 0 && members != nil:
		remedy = `No member has that address; correct coordinators in the config from "holdfast coordinators".`
	case i >= 0 && f.callDead(members[i].Name) == nil:
		remedy = "The other coordinators do reach it, so look for a firewall or a missing route between here and there."
	case i >= 0 && p.port == nodePort && members[i].State == api.Alive:
		remedy = fmt.Sprintf("The leader reaches it, but %s cannot either. Open that port to every coordinator.", listed(f.callDead(members[i].Name)))
	}
	o.add(Problem, remedy, "Nothing answers at %s, the address of %s: %s.%s", p.address, who, p.cause, f.complaint(p.name))
}

func judgeAddresses(f *facts) (o opinion) {
	if f.member.Name == "" && f.blind() != "" {
		return opinion{skipped: f.blind()}
	}
	remote := remoteHost(f)
	if f.member.Name != "" {
		judgeOwnAddresses(f, remote, &o)
	}
	var hidden []string
	for _, m := range f.members() {
		if remote != "" && isLoopback(m.Address) && m.Name != f.member.Name {
			hidden = append(hidden, fmt.Sprintf("%s (%s)", m.Name, m.Address))
		}
		if dead := f.callDead(m.Name); dead != nil && slices.ContainsFunc(f.probes, func(p probe) bool { return p.name == m.Name && p.outcome == answers }) {
			o.add(Problem, fmt.Sprintf("If %s turns them away, its log says why. If not, open that port to the coordinators, or set advertise in its config to an address that they can reach.", m.Name),
				"%s answers this machine, but %s cannot reach it at %s.%s", m.Name, listed(dead), m.Address, f.complaint(m.Name))
		}
	}
	if hidden != nil {
		o.add(Problem, `Set listen, advertise and the two under [gossip] in their configs, and restart them. A coordinator also needs "holdfast coordinators set NAME --address".`,
			"The cluster includes the host %s, but some members advertise loopback, which no other host can reach: %s.", remote, listed(hidden))
	}
	o.seen = "none that is advertised leads to loopback"
	if remote == "" {
		o.seen = "all on loopback, so the cluster is of this one machine"
	}
	return o
}

// remoteHost names a host of the cluster that is not loopback, if there is one.
func remoteHost(f *facts) string {
	addresses := slices.Clone(f.member.Gossip.Seeds)
	for _, m := range f.members() {
		addresses = append(addresses, m.Address)
	}
	for _, address := range append(addresses, f.member.Advertise, f.member.Gossip.Advertise) {
		leadsHere := slices.ContainsFunc(f.probes, func(p probe) bool { return p.address == address && p.loopback })
		if address != "" && !isLoopback(address) && !leadsHere {
			return hostOf(address)
		}
	}
	return ""
}

func judgeOwnAddresses(f *facts, remote string, o *opinion) {
	for _, pair := range [][2]port{{ownListen, ownAdvertise}, {ownGossipListen, ownGossipAdvertise}} {
		listen, p := f.own(pair[0]), f.own(pair[1])
		remedy := fmt.Sprintf("Set %s to an address at which the other hosts reach this one, and %s to the same or to 0.0.0.0; then restart %s.", p.port, listen.port, f.who.Name)
		if f.who.Kind == identity.Coordinator && p.port == ownAdvertise {
			remedy += ` Tell the others with "holdfast coordinators set NAME --address".`
		}
		switch {
		case remote != "" && isLoopback(p.address):
			o.add(Problem, remedy, "%s is %s, which no other host can reach, and the cluster includes the host %s.", p.port, p.address, remote)
		case remote != "" && p.loopback && p.port == ownGossipAdvertise: // the member resolves this one itself
			o.add(Problem, remedy, "%s is %s, which this machine resolves to loopback, and the cluster includes the host %s.", p.port, p.address, remote)
		case p.outcome == noSuchHost:
			o.add(Problem, "Correct the name, or add it to DNS or /etc/hosts.", "%s is %s, which does not resolve: %s.", p.port, p.address, p.cause)
		case f.own(ownListen).isMember(f) && !p.isMember(f):
			o.add(Problem, remedy+" If the address is right, check the firewall or the port forwarding.",
				"%s runs, but does not answer at %s, its %s: %s.", f.who.Name, p.address, p.port, p.cause)
		case !f.running() && isLoopback(listen.address) && !isLoopback(p.address) && !p.loopback:
			o.add(Warning, remedy, "%s is %s, but %s is %s, so only a proxy could pass connections on.", p.port, p.address, listen.port, listen.address)
		}
	}
}
