package provision

import (
	"encoding/json"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"testing"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/scaffold"
	"github.com/holdfast/holdfast/internal/settings"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// grant returns all that a coordinator could send, after a trip through JSON.
func grant(keys *identity.Keys, p identity.Principal) (g Grant) {
	sent := Grant{
		Principal: p, Credential: must(keys.Issue(p, time.Hour)), GossipKey: keys.Gossip, Keys: keys.Encode(),
		Seeds: []string{"a:7401"}, Coordinators: []string{"a:7400"},
	}
	must(0, settings.Bind(&sent.Settings).Reset())
	sent.Settings.Audit.Every = 90 * time.Second
	must(0, json.Unmarshal(must(json.Marshal(sent)), &g))
	return g
}

func TestALaterMemberFoundsNothingAndOnlyACoordinatorGetsTheKeys(t *testing.T) {
	keys := must(identity.NewKeys())
	for _, kind := range []identity.Kind{identity.Coordinator, identity.Node} {
		dir, g := filepath.Join(t.TempDir(), "x"), grant(keys, identity.Principal{Kind: kind, Name: "x"})
		must(0, scaffold.CheckTarget(dir))
		if _, err := os.Stat(dir); err == nil {
			t.Error("CheckTarget left a folder behind")
		}
		must(0, WriteMember(dir, g, clusterconfig.Host{Address: "b"}, 9000))
		var m clusterconfig.Member
		if path := filepath.Join(dir, "config.toml"); kind == identity.Node {
			m = must(clusterconfig.LoadNode(path)).Member
		} else {
			c := must(clusterconfig.LoadCoordinator(path))
			if m = c.Member; c.Settings != g.Settings {
				t.Errorf("settings: %+v", c.Settings)
			}
		}
		if _, err := identity.LoadKeys(filepath.Join(dir, "cluster.keys")); (err == nil) != (kind == identity.Coordinator) {
			t.Errorf("the keys of a %s: %v", kind, err)
		}
		if m.Advertise != "b:9000" || !slices.Equal(m.Gossip.Seeds, g.Seeds) || must(datadir.Founders(m.Data)) != nil {
			t.Errorf("got %+v, or it has founders", m)
		}
		must(0, must(datadir.Open(m.Data, must(identity.Load(m.TLS.CA, m.TLS.Cert, m.TLS.Key)).Principal())).Close())
		if !errors.Is(scaffold.CheckTarget(dir), fs.ErrExist) || !errors.Is(WriteMember(dir, g, clusterconfig.Host{}, 0), fs.ErrExist) {
			t.Error("a used folder was not refused")
		}
	}
}

func TestWriteClient(t *testing.T) {
	keys, dir := must(identity.NewKeys()), t.TempDir()
	p := identity.Principal{Cluster: keys.Cluster, Kind: identity.Client, Name: "app", Role: identity.Read, Buckets: []string{"b"}}
	must(0, os.WriteFile(filepath.Join(dir, "notes"), nil, 0o600))
	must(0, WriteClient(dir, grant(keys, p)))
	c := must(clusterconfig.LoadClient(filepath.Join(dir, "client.toml")))
	if got := must(identity.Load(c.TLS.CA, c.TLS.Cert, c.TLS.Key)).Principal(); !reflect.DeepEqual(got, p) {
		t.Errorf("got %#v", got)
	}
	if err := WriteClient(dir, grant(keys, p)); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a second write: %v", err)
	}
}

func TestABadGrantWritesNothing(t *testing.T) {
	keys, dir := must(identity.NewKeys()), t.TempDir()
	for name, spoil := range map[string]func(*Grant){
		"name":       func(g *Grant) { g.Principal.Name = "y" },
		"credential": func(g *Grant) { g.Credential.Key = nil },
		"gossip key": func(g *Grant) { g.GossipKey = nil },
		"keys":       func(g *Grant) { g.Keys = g.Keys[:300] },
		"seed":       func(g *Grant) { g.Seeds[0] = "a" },
		"settings":   func(g *Grant) { g.Settings.Reclaim.Lease = 0 },
	} {
		g := grant(keys, identity.Principal{Kind: identity.Coordinator, Name: "x"})
		if spoil(&g); WriteMember(dir, g, clusterconfig.Host{}, 0) == nil || len(must(os.ReadDir(dir))) > 0 {
			t.Fatalf("a bad %s was written", name)
		}
	}
}

func TestRefound(t *testing.T) {
	keys, dir := must(identity.NewKeys()), t.TempDir()
	want := grant(keys, identity.Principal{Kind: identity.Node, Name: "x"}).Settings
	plan := clusterconfig.Plan{Coordinators: make([]clusterconfig.Host, 1), BasePort: 9000, Set: []string{"stripe.k=3"}}
	must(0, Refound(dir, keys, plan, want, []string{"a:1", "127.0.0.1:9001"}))
	c := must(clusterconfig.LoadCoordinator(filepath.Join(dir, "c1", "config.toml")))
	if want.Stripe.K = 3; c.Settings != want || !slices.Equal(c.Gossip.Seeds, []string{"127.0.0.1:9001", "a:1"}) {
		t.Errorf("got %+v", c)
	}
	if !slices.Equal(must(identity.LoadKeys(c.Keys)).Master, keys.Master) || len(must(datadir.Founders(c.Data))) != 1 {
		t.Error("the coordinator lacks the old keys or its founders")
	}
	if entries := must(os.ReadDir(dir)); len(entries) != 3 {
		t.Errorf("got %v, want c1, client and client.toml", entries)
	}
}
