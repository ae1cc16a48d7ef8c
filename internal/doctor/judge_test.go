package doctor

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/sharding"
)

// sound gives the facts of a cluster of several hosts, with nothing wrong. None
// of its addresses is ever dialled.
func sound(kind identity.Kind) *facts {
	now := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	year := validity{now.Add(-day), now.Add(365 * day)}
	f := &facts{now: now, path: "config.toml", who: identity.Principal{Kind: kind, Name: "admin"}, certificate: year, secrets: []secret{{"my key.pem", 0o600}}}
	member := func(name string, host int) api.Member {
		return api.Member{Name: name, State: api.Alive, Address: fmt.Sprintf("192.0.2.%d:7400", host), CertificateExpires: year.until}
	}
	if kind == identity.Client {
		f.probes = []probe{{port: coordinatorPort, address: "192.0.2.1:7400", name: "c1", outcome: answers, certificate: year}}
	} else {
		f.who.Name = string(kind[0]) + "1"
		f.member = clusterconfig.Member{Name: f.who.Name, Advertise: "192.0.2.1:7400", Gossip: clusterconfig.Gossip{Seeds: []string{"192.0.2.2:7401"}}}
		f.interfaces = []netip.Addr{netip.MustParseAddr("192.0.2.1")}
		f.probes = []probe{
			{port: ownListen, address: "0.0.0.0:7400", name: f.who.Name, outcome: answers}, {port: ownAdvertise, address: "192.0.2.1:7400", name: f.who.Name, outcome: answers},
			{port: ownGossipListen, address: "0.0.0.0:7401", outcome: answers}, {port: ownGossipAdvertise, address: "192.0.2.1:7401", outcome: answers},
			{port: seedPort, address: "192.0.2.2:7401", outcome: answers},
		}
	}
	if kind == identity.Node {
		return f
	}
	for _, name := range []string{"c1", "c2"} {
		v := view{from: name, asked: now, answered: now.Add(time.Second), ClusterStatus: api.ClusterStatus{
			Health: api.Safe, Time: now, Leader: "c1", K: 4, M: 2, Objects: 5, LastBackup: now.Add(-day),
			Coordinators: []api.Coordinator{{Member: member("c1", 1)}, {Member: member("c2", 2)}},
		}}
		for i := range 8 {
			v.Nodes = append(v.Nodes, api.Node{Member: member(fmt.Sprint("n", i+1), 11+i), Zone: fmt.Sprint("z", i%3), Standing: "good", Free: 1})
		}
		f.views = append(f.views, v)
	}
	return f
}

// expect checks that the findings are just these, each as "check severity: part
// of its message and remedy".
func expect(t *testing.T, r Report, want ...string) {
	t.Helper()
	left := slices.Clone(r.Findings)
	for _, w := range want {
		head, part, _ := strings.Cut(w, ": ")
		i := slices.IndexFunc(left, func(f Finding) bool {
			return f.Check+" "+string(f.Severity) == head && strings.Contains(f.Message+" "+f.Remedy, part) && f.Remedy != ""
		})
		if i < 0 {
			t.Errorf("not found: %s", w)
			continue
		}
		left = slices.Delete(left, i, i+1)
	}
	for _, f := range left {
		t.Errorf("unexpected: %+v", f)
	}
	for _, c := range r.Checks {
		found := slices.ContainsFunc(r.Findings, func(f Finding) bool { return f.Check == c.Name })
		if found != (c.Result == Warning || c.Result == Problem) || found != (c.Detail == "") {
			t.Errorf("the check %+v does not agree with its findings", c)
		}
	}
}

func TestJudgments(t *testing.T) {
	const client, node, coordinator = identity.Client, identity.Node, identity.Coordinator
	stop := func(f *facts) {
		for i := range 4 {
			f.probes[i].outcome = closed
		}
		f.views = nil
	}
	kill := func(f *facts, views ...int) {
		for _, i := range views {
			f.views[i].Nodes[0].State, f.views[i].Nodes[0].Error = api.Dead, fmt.Sprint("reason ", i)
		}
	}
	n1 := func(o outcome) probe {
		return probe{port: nodePort, address: "192.0.2.11:7400", name: "n1", outcome: o, cause: "refused"}
	}
	nodes := func(f *facts, change func(i int, n *api.Node)) {
		for i := range f.views[0].Nodes {
			change(i, &f.views[0].Nodes[i])
		}
	}
	for name, c := range map[string]struct {
		kind   identity.Kind
		change func(*facts)
		want   string // findings, between bars
	}{
		"a sound client":      {client, func(*facts) {}, ""},
		"a sound node":        {node, func(*facts) {}, ""},
		"a sound coordinator": {coordinator, func(*facts) {}, ""},

		"a bad config":            {client, func(f *facts) { *f = facts{unusable: errors.New("line 3")} }, "config problem: line 3"},
		"another's config":        {client, func(f *facts) { *f = facts{unusable: fs.ErrPermission} }, "config problem: as the user"},
		"no data directory":       {node, func(f *facts) { f.dataErr = datadir.ErrUnmarked }, "config problem: --new-disk"},
		"a coordinator with none": {coordinator, func(f *facts) { f.dataErr = datadir.ErrUnmarked }, "config warning: just start c1"},
		"another's data":          {node, func(f *facts) { f.dataErr = fs.ErrPermission }, "config problem: as the user"},
		"a read-only key":         {client, func(f *facts) { f.secrets[0].mode = 0o400 }, ""},
		"a key for all":           {client, func(f *facts) { f.secrets[0].mode = 0o644 }, "keys problem: chmod 600 'my key.pem'"},
		"a key for a group":       {client, func(f *facts) { f.secrets[0].mode = 0o640 }, "keys warning: its group"},
		"a key to overwrite":      {client, func(f *facts) { f.secrets[0].mode = 0o660 }, "keys problem: may change"},

		"31 days left":      {client, func(f *facts) { f.certificate.until = f.now.Add(31 * day) }, ""},
		"a short lifetime":  {client, func(f *facts) { f.certificate.until = f.now.Add(29 * day) }, "certificates warning: in 29 days"},
		"renewal is due":    {client, func(f *facts) { f.certificate.until, f.renewalDue = f.now.Add(90*day), true }, "certificates warning: due"},
		"renewal is late":   {client, func(f *facts) { f.certificate.until, f.renewalDue = f.now.Add(3*day), true }, "certificates problem: not been renewed"},
		"ours has expired":  {node, func(f *facts) { f.certificate.until = f.now.Add(-time.Hour) }, "certificates problem: holdfast renew"},
		"a node's expires":  {client, func(f *facts) { f.views[0].Nodes[2].CertificateExpires = f.now.Add(5 * day) }, "certificates warning: n3 (in 5 days)"},
		"a node's not seen": {client, func(f *facts) { f.views[0].Nodes[2].CertificateExpires = time.Time{} }, ""},
		"a node is dead of it": {client, func(f *facts) {
			kill(f, 0, 1)
			f.probes = append(f.probes, n1(stranger))
			f.probes[1].certificate.until = f.now.Add(-3 * day)
		}, "certificates problem: n1 (3 days ago)"},

		"not running": {node, stop, "ports problem: holdfast node --config config.toml"},
		"running on another machine": {node, func(f *facts) {
			f.probes[0].outcome, f.probes[2].outcome = closed, closed
		}, ""},
		"our port is taken":    {node, func(f *facts) { stop(f); f.probes[0].outcome = stranger }, "ports problem: Something holds 0.0.0.0:7400"},
		"gossip port is taken": {node, func(f *facts) { stop(f); f.probes[2].outcome = answers }, "ports problem: holds 0.0.0.0:7401|ports problem: not running"},
		"listens on ours":      {node, func(f *facts) { stop(f); f.probes[0].address = "192.0.2.1:7400" }, "ports problem: not running"},
		"listens on another's": {node, func(f *facts) { stop(f); f.probes[0].address = "192.0.2.9:7400" }, "ports problem: no address of this|ports problem: not running"},
		"no seed answers":      {node, func(f *facts) { f.probes[4].outcome = closed }, "ports problem: seed 192.0.2.2:7401"},
		"one seed of two":      {node, func(f *facts) { f.probes = append(f.probes, probe{port: seedPort, outcome: closed}) }, "ports warning: seed"},
		"no coordinator":       {client, func(f *facts) { f.probes[0].outcome, f.views = closed, nil }, "ports problem: Start it"},
		"another cluster's":    {client, func(f *facts) { f.probes[0].outcome, f.views = stranger, nil }, "ports problem: does not prove"},
		"a mistyped name":      {client, func(f *facts) { f.probes[0].outcome, f.views = noSuchHost, nil }, "ports problem: does not resolve"},
		"cut off from one":     {client, func(f *facts) { f.probes[0].outcome = closed }, "ports problem: between here and there"},
		"a former coordinator": {client, func(f *facts) { f.probes[0].outcome, f.probes[0].address = closed, "192.0.2.99:1" }, "ports problem: No member has"},
		"a node is down":       {client, func(f *facts) { kill(f, 0, 1); f.probes = append(f.probes, n1(closed)) }, "ports problem: address of node n1: refused. c1 reports: reason 0."},
		"down and not dialled": {client, func(f *facts) { kill(f, 0, 1) }, "ports problem: c1, c2 cannot reach n1 at 192.0.2.11:7400. c1 reports: reason 0."},
		"only the leader gets through": {client, func(f *facts) {
			kill(f, 1)
			f.probes = append(f.probes, n1(closed))
		}, "ports problem: c2 cannot either"},

		"dead, yet it answers": {client, func(f *facts) { kill(f, 0, 1); f.probes = append(f.probes, n1(answers)) }, "addresses problem: n1 answers this machine, but c1, c2 cannot"},
		"dead to one":          {client, func(f *facts) { kill(f, 1); f.probes = append(f.probes, n1(answers)) }, "addresses problem: but c2 cannot reach it at 192.0.2.11:7400. c2 reports: reason 1."},
		"loopback among hosts": {client, func(f *facts) { f.views[0].Nodes[1].Address = "[::1]:7400" }, "addresses problem: n2 ([::1]:7400)"},
		"all on loopback": {client, func(f *facts) {
			nodes(f, func(_ int, n *api.Node) { n.Address = "127.0.0.1:1" })
			f.views[0].Coordinators = nil
		}, ""},
		"advertises localhost": {node, func(f *facts) { f.probes[1].address = "LocalHost:7400" }, "addresses problem: advertise is LocalHost:7400"},
		"a name for others":    {node, func(f *facts) { f.probes[1].address, f.probes[1].loopback = "s1:7400", true }, ""},
		"a name for itself":    {node, func(f *facts) { f.probes[3].address, f.probes[3].loopback = "s1:7401", true }, "addresses problem: resolves to loopback"},
		"advertises no host":   {node, func(f *facts) { f.probes[1].outcome = noSuchHost }, "addresses problem: does not resolve"},
		"advertises amiss":     {coordinator, func(f *facts) { f.probes[1].outcome = closed }, "addresses problem: coordinators set"},
		"gossips amiss":        {node, func(f *facts) { f.probes[3].outcome = closed }, "addresses problem: its gossip.advertise"},
		"listens on loopback":  {node, func(f *facts) { stop(f); f.probes[0].address = "127.0.0.1:7400" }, "addresses warning: only a proxy|ports problem: not running"},

		"4 s ahead":     {client, func(f *facts) { f.views[0].Nodes[0].ClockSkew = 4 }, ""},
		"6 s behind":    {client, func(f *facts) { f.views[0].Nodes[0].ClockSkew = -6 }, "clocks problem: rest: n1 is 6.0 s behind."},
		"a wild claim":  {client, func(f *facts) { f.views[0].Nodes[0].ClockSkew = 1e300 }, "clocks problem: rest: n1 is 36500 days ahead."},
		"a slow answer": {client, func(f *facts) { f.views[0].asked = f.now.Add(-time.Minute) }, ""},
		"ours is ahead": {client, func(f *facts) { f.views[0].Time = f.now.Add(-time.Minute) }, "clocks problem: rest: this machine is 60 s ahead."},
		"the leader's is ahead": {client, func(f *facts) {
			f.views[0].Time, f.views[0].Coordinators[1].ClockSkew = f.now.Add(time.Minute), -60
			nodes(f, func(_ int, n *api.Node) { n.ClockSkew = -60 })
		}, "clocks problem: rest: c1 is 60 s ahead."},
		"issued in our future":    {node, func(f *facts) { f.certificate.from = f.now.Add(3 * day) }, "clocks warning: holdfast renew"},
		"theirs is in our future": {client, func(f *facts) { f.probes[0].certificate.from = f.now.Add(3 * day) }, "clocks warning: of c1 is dated 3 days"},
		"founded in our future": {client, func(f *facts) {
			f.validFrom, f.certificate.from = f.now.Add(3*day), f.now.Add(4*day)
			f.probes[0].outcome, f.views = stranger, nil
		}, "clocks problem: another 3 days"},

		"degraded":  {client, func(f *facts) { f.views[0].Health, f.views[0].Summary = api.Degraded, "less" }, "health warning: less"},
		"no leader": {client, func(f *facts) { f.views[0].Health, f.views[0].Leader, f.views[0].Nodes = api.Unreachable, "", nil }, "health problem: status"},
		"revoked":   {client, func(f *facts) { f.views, f.refusal = nil, api.Denied.Errorf("revoked") }, "health problem: clients add"},
		"no status": {client, func(f *facts) { f.refusal = errors.New("EOF") }, "health problem: gives no status"},

		"one node to spare": {client, func(f *facts) { f.views[0].Nodes[0].Free = 0 }, ""},
		"none to spare":     {client, func(f *facts) { f.views[0].Nodes = f.views[0].Nodes[:6] }, "nodes warning: nowhere"},
		"one too few":       {client, func(f *facts) { f.views[0].Nodes = f.views[0].Nodes[:5] }, "nodes problem: less redundancy"},
		"too few to write": {client, func(f *facts) {
			n := f.views[0].Nodes
			n[0].Free, n[1].Free, n[6].Draining, n[7].Standing = 0, 0, true, "excluded"
		}, "nodes problem: Only 4 of 8 nodes"},
		"no redundancy": {client, func(f *facts) { f.views[0].M = 0 }, "nodes warning: stripe.m is 0"},
		"two zones":     {client, func(f *facts) { nodes(f, func(i int, n *api.Node) { n.Zone = fmt.Sprint("z", i%2) }) }, "zones problem: at least 3 zones"},
		"lopsided":      {client, func(f *facts) { nodes(f, func(i int, n *api.Node) { n.Zone = fmt.Sprint("z", min(i, 2)) }) }, "zones problem: (z2) gets 4"},
		"no zones":      {client, func(f *facts) { nodes(f, func(_ int, n *api.Node) { n.Zone = "" }) }, ""},
		"two to a host": {client, func(f *facts) {
			nodes(f, func(i int, n *api.Node) { n.Zone, n.Address = "", fmt.Sprintf("s%d:1", i/2) })
		}, ""},
		"three to a host": {client, func(f *facts) {
			nodes(f, func(i int, n *api.Node) { n.Zone, n.Address = "", fmt.Sprintf("s%d:1", i/3) })
		}, "zones warning: (s0, s1)"},

		"no backup":          {client, func(f *facts) { f.views[0].LastBackup = time.Time{} }, "backup problem: no backup"},
		"nothing to back up": {client, func(f *facts) { f.views[0].LastBackup, f.views[0].Objects = time.Time{}, 0 }, ""},
		"six days old":       {client, func(f *facts) { f.views[0].LastBackup = f.now.Add(-6 * day) }, ""},
		"eight days old":     {client, func(f *facts) { f.views[0].LastBackup = f.now.Add(-8 * day) }, "backup problem: 8 days old"},
		"one backup late":    {client, func(f *facts) { f.views[0].BackupEvery = 13 * 3600 }, ""},
		"two backups late":   {client, func(f *facts) { f.views[0].BackupEvery = 11 * 3600 }, "backup problem: scheduled ones fail"},
		"a new file":         {coordinator, func(f *facts) { stop(f); f.backupFile = f.now.Add(-day) }, "ports problem: not running"},
		"an old file":        {coordinator, func(f *facts) { stop(f); f.backupFile = f.now.Add(-9 * day) }, "ports problem: not running|backup warning: 9 days"},
	} {
		t.Run(name, func(t *testing.T) {
			f := sound(c.kind)
			c.change(f)
			expect(t, judge(f), strings.FieldsFunc(c.want, func(r rune) bool { return r == '|' })...)
		})
	}
}

func TestWhatWasNotSeenIsNoPass(t *testing.T) {
	var skipped []string
	r := judge(sound(identity.Node))
	for _, c := range r.Checks {
		if c.Result == Skipped {
			skipped = append(skipped, c.Name)
		}
	}
	if want := []string{"clocks", "health", "nodes", "zones", "backup"}; !slices.Equal(skipped, want) || r.Count(Skipped) != len(want) {
		t.Errorf("skipped %v, want %v", skipped, want)
	}
	if r := judge(sound(identity.Client)); r.Count(Skipped) != 0 {
		t.Errorf("a client skipped some of %v", r.Checks)
	}
}

func TestOnlyWhatNeedsALookIsDialled(t *testing.T) {
	f := sound(identity.Client)
	nodes := f.views[0].Nodes
	nodes[0].State, nodes[1].State, nodes[1].Address = api.Dead, api.Dead, "127.0.0.1:22"
	names := func() (all []string) {
		for _, p := range slices.Concat(learned(f, coordinatorPort), learned(f, nodePort)) {
			all = append(all, p.name)
		}
		return all
	}
	if got := names(); !slices.Equal(got, []string{"c2", "n1"}) {
		t.Errorf("from afar, where loopback is another machine: %v", got)
	}
	f.probes[0].loopback = true
	if got := names(); !slices.Equal(got, []string{"c2", "n1", "n2"}) {
		t.Errorf("from the coordinator's machine: %v", got)
	}
}

// The zones are judged by a formula, which must agree with real placement.
func TestCrowdIsWhatPlacementDoes(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		sizes, width := rapid.SliceOfN(rapid.IntRange(1, 6), 1, 6).Draw(t, "sizes"), rapid.IntRange(1, 12).Draw(t, "width")
		var candidates []sharding.Candidate
		for zone, size := range sizes {
			for range size {
				candidates = append(candidates, sharding.Candidate{Name: fmt.Sprint(len(candidates)), Zone: fmt.Sprint(zone), Free: 1 << 30})
			}
		}
		held, most := map[string]int{}, 0
		for _, c := range sharding.Place(rand.New(rand.NewPCG(1, 2)), candidates, nil, width, 1) {
			held[c.Zone]++
			most = max(most, held[c.Zone])
		}
		if got := crowd(sizes, width); got != most {
			t.Fatalf("crowd says %d, and placement put %d in one zone", got, most)
		}
	})
}
