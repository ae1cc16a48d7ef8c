package clusterconfig

import (
	"bytes"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"reflect"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"filippo.io/age"

	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/identity"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func equal[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func wantError(t *testing.T, err error, want string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), want) {
		t.Errorf("got  %v\nwant %s", err, want)
	}
}

func small(set ...string) Plan {
	return Plan{Coordinators: make([]Host, 1), Nodes: make([]Host, 1), Set: append([]string{"stripe.k=1", "stripe.m=0"}, set...)}
}

func made(t testing.TB, plan Plan) string {
	dir := t.TempDir()
	return must(dir, Init(dir, plan))
}

// contents maps each path under dir to its bytes.
func contents(dir string) map[string]string {
	all := map[string]string{}
	return must(all, filepath.WalkDir(dir, func(path string, _ fs.DirEntry, err error) error {
		data, _ := os.ReadFile(path)
		all[filepath.ToSlash(must(filepath.Rel(dir, path)))] = string(data)
		return err
	}))
}

func TestInitMakesAWorkingCluster(t *testing.T) {
	plan := Plan{Coordinators: []Host{{}, {Name: "far", Address: "far.example"}}, Nodes: make([]Host, 6)}
	plan.Nodes[1] = Host{Address: "2001:db8::1", Zone: "Zürich 1"}
	dir := made(t, plan)
	c := must(LoadCoordinator(filepath.Join(dir, "c1", "config.toml")))
	keys := must(identity.LoadKeys(c.Keys))
	recovery := must(age.ParseIdentities(bytes.NewReader(must(os.ReadFile(filepath.Join(dir, "recovery.key"))))))
	equal(t, c.Settings, Settings{
		Stripe{4, 2},
		Audit{24 * time.Hour, "parity", "polynomial", 1, 2, 128 << 20, 5 * time.Second},
		Repair{true, 30 * time.Minute},
		Reclaim{time.Hour, 24 * time.Hour, 5 * time.Minute, 7 * 24 * time.Hour},
		Backup{0, "", 14, recovery[0].(*age.X25519Identity).Recipient().String()},
		Webhook{},
		Catalog{2 << 30, 8192, 500 * time.Millisecond},
		Clients{200000},
		Certificates{365 * 24 * time.Hour},
	})
	equal(t, []string{c.Listen, c.Advertise, c.Gossip.Advertise}, []string{"127.0.0.1:7400", "127.0.0.1:7400", "127.0.0.1:7401"})
	equal(t, must(datadir.Founders(c.Data)), []datadir.Founder{{Name: "c1", Address: "127.0.0.1:7400"}, {Name: "far", Address: "far.example:7403"}})

	moved := filepath.Join(t.TempDir(), "elsewhere")
	must(0, os.Rename(filepath.Join(dir, "n2"), moved))
	in := func(name string) string { return filepath.Join(moved, name) }
	n := must(LoadNode(in("config.toml")))
	equal(t, n, Node{Member{
		"n2", "[::]:7409", "[2001:db8::1]:7409", "127.0.0.1:7411", in("data"),
		TLS{in("ca.pem"), in("cert.pem"), in("key.pem")},
		Gossip{"[::]:7410", "[2001:db8::1]:7410", []string{"127.0.0.1:7401", "far.example:7404"}, keys.Gossip},
	}, "Zürich 1", 0, 256 << 20})
	equal(t, slices.Sorted(maps.Keys(contents(moved))),
		[]string{".", "ca.pem", "cert.pem", "config.toml", "data", "data/holdfast.json", "gossip.key", "key.pem"})
	for _, m := range []Member{c.Member, n.Member} {
		p := must(identity.Load(m.TLS.CA, m.TLS.Cert, m.TLS.Key)).Principal()
		equal(t, p.Name, m.Name)
		must(0, must(datadir.Open(m.Data, p)).Close())
	}

	client := must(LoadClient(filepath.Join(dir, "client.toml")))
	equal(t, client.Coordinators, []string{"127.0.0.1:7400", "far.example:7403"})
	equal(t, must(identity.Load(client.TLS.CA, client.TLS.Cert, client.TLS.Key)).Principal(),
		identity.Principal{Cluster: keys.Cluster, Kind: identity.Client, Name: "admin", Role: identity.Admin})
	for _, path := range []string{c.Keys, c.TLS.Key, n.TLS.Key, in("gossip.key"), client.TLS.Key, filepath.Join(dir, "recovery.key")} {
		if mode := must(os.Stat(path)).Mode(); mode != 0o600 && runtime.GOOS != "windows" {
			t.Errorf("%s has mode %v", path, mode)
		}
	}
}

func TestSet(t *testing.T) {
	recipient := must(age.GenerateX25519Identity()).Recipient().String()
	const url = `https://example.com/?a="b"&c=\d`
	dir := made(t, small("audit.every=0", "audit.rate=1.5MiB/s", `audit.protocol="Sum"`, "repair.auto = false",
		"backup.every=1d12h", "backup.dir=saved", "backup.recipient="+recipient, "webhook.url="+url))
	c := must(LoadCoordinator(filepath.Join(dir, "c1", "config.toml")))
	equal(t, c.Audit, Audit{0, "sum", "polynomial", 1, 2, 3 << 19, 5 * time.Second})
	equal(t, c.Backup, Backup{36 * time.Hour, filepath.Join(dir, "c1", "saved"), 14, recipient})
	equal(t, c.Repair.Auto, false)
	equal(t, c.Webhook.URL, url)
	if _, ok := contents(dir)["recovery.key"]; ok {
		t.Error("wrote a recovery key that would open no backup")
	}
}

func TestABadPlanWritesNothing(t *testing.T) {
	one := make([]Host, 1)
	nodes := func(hosts ...Host) Plan { return Plan{Coordinators: one, Nodes: hosts, Set: small().Set} }
	for want, plan := range map[string]Plan{
		"3 nodes; add nodes, or pass --set stripe.k=2 --set stripe.m=1": {Coordinators: one, Nodes: make([]Host, 3)},
		"at least one coordinator":                                      {Nodes: make([]Host, 6)},
		"at least one node":                                             nodes(),
		"base port 65520":                                               {Coordinators: one, Nodes: make([]Host, 6), BasePort: 65520},
		"coordinator c1 has that":                                       nodes(Host{Name: "C1"}),
		"client's credential has":                                       nodes(Host{Name: "client"}),
		`bad name "../x"`:                                               nodes(Host{Name: "../x"}),
		"with no port":                                                  nodes(Host{Address: "a:7400"}),
		"wildcard":                                                      nodes(Host{Address: "0.0.0.0"}),
		"expected a zone":                                               nodes(Host{Zone: "a\nb"}),
		"did you mean audit.every?":                                     small("audit.evry=1h"),
		"expected KEY=VALUE":                                            small("audit.every"),
		"--set audit.r: expected a whole number from 0 to 255": small("audit.r=256"),
		"2r+e must be":                  small("audit.r=0", "audit.e=0"),
		"expected backup.dir to be set": small("backup.every=1h"),
	} {
		root := t.TempDir()
		wantError(t, Init(filepath.Join(root, "d"), plan), want)
		equal(t, len(contents(root)), 1)
	}
	// The stripes that Init offers to small clusters must go with the default r and e.
	for n, shape := range map[int][]string{1: {"1", "0"}, 2: {"1", "1"}, 3: {"2", "1"}, 5: {"3", "2"}} {
		made(t, Plan{Coordinators: one, Nodes: make([]Host, n), Set: []string{"stripe.k=" + shape[0], "stripe.m=" + shape[1]}})
	}
}

func TestInitOverwritesNothing(t *testing.T) {
	for _, name := range []string{"client.toml", "recovery.key", "n1", "n1/data/chunk", "client/key.pem"} {
		dir := t.TempDir()
		path := filepath.Join(dir, name)
		must(0, os.MkdirAll(filepath.Dir(path), 0o700))
		must(0, os.WriteFile(path, []byte("mine"), 0o600))
		before := contents(dir)
		wantError(t, Init(dir, small()), path+": file already exists")
		equal(t, contents(dir), before)
	}
}

func TestInitTakesAnEmptyDiskAndUndoesALateFailure(t *testing.T) {
	dir := t.TempDir()
	must(0, os.MkdirAll(filepath.Join(dir, "n1", "data", "lost+found"), 0o700))
	obstacle := filepath.Join(dir, "n1", "data", "other")
	must(0, os.Mkdir(obstacle, 0o700))
	before := contents(dir)
	wantError(t, Init(dir, small()), "not empty")
	equal(t, contents(dir), before)
	must(0, os.Remove(obstacle))
	must(0, Init(dir, small()))
}
