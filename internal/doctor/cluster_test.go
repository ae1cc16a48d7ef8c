package doctor

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"maps"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/holdfast/holdfast/client"
	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local"
	"github.com/holdfast/holdfast/internal/local/localtest"
	"github.com/holdfast/holdfast/internal/local/site"
)

func must[T any](v T, err error) T {
	check(err)
	return v
}

func check(errs ...error) {
	if err := errors.Join(errs...); err != nil {
		panic(err)
	}
}

func examine(t *testing.T, path string, want ...string) Report {
	t.Helper()
	r := must(Examine(t.Context(), path))
	expect(t, r, want...)
	return r
}

// snapshot describes every file under dir.
func snapshot(dir string) map[string]string {
	files := map[string]string{}
	check(filepath.WalkDir(dir, func(path string, e fs.DirEntry, err error) error {
		if err == nil && !e.IsDir() {
			files[path] = fmt.Sprint(must(e.Info()).Mode(), must(e.Info()).ModTime(), sha256.Sum256(must(os.ReadFile(path))))
		}
		return err
	}))
	return files
}

func TestClusterThatNeverRan(t *testing.T) {
	s := must(site.Open(t.TempDir(), site.Options{Coordinators: 1, Nodes: 6}))
	defer s.Release()
	const stopped, seed = "ports problem: not running", "ports problem: gossip seed"
	before := snapshot(s.Dir())
	for path, want := range map[string]string{s.ClientConfig(): "client admin", s.Config("c1"): "coordinator c1", s.Config("n1"): "node n1"} {
		if r := must(Examine(t.Context(), path)); string(r.Kind)+" "+r.Name != want || r.Findings[0].Check != "ports" {
			t.Errorf("%s: %+v", want, r)
		}
	}
	if !maps.Equal(before, snapshot(s.Dir())) {
		t.Error("a file has changed")
	}

	t.Log("a config as Windows saves it, which does not state its kind")
	text := regexp.MustCompile(`(?m)^(kind|keys) *=.*`).ReplaceAllString(string(must(os.ReadFile(s.Config("c1")))), "")
	check(os.WriteFile(s.Config("c1"), []byte("\ufeff"+strings.ReplaceAll(text, "\n", "\r\n")), 0o600))
	if r := examine(t, s.Config("c1"), stopped); r.Kind != identity.Coordinator {
		t.Errorf("taken for a %s", r.Kind)
	}

	t.Log("mistakes in members' folders")
	check(s.Configure("n1", "name", `"n9"`), s.Configure("n2", "capacity", `"lots"`), s.Configure("n3", "data", `"unmounted"`))
	examine(t, s.Config("n1"), "config problem: certificate of node n1, but the config is that of node n9")
	examine(t, s.Config("n2"), "config problem: capacity")
	examine(t, s.Config("n3"), "config problem: unmounted", stopped, seed)
	check(s.Configure("n6", "data", `"../n5/data"`))
	examine(t, s.Config("n6"), "config problem: belongs to node n5, not to node n6", stopped, seed)
	examine(t, s.Dir(), "config problem: is a folder")
	examine(t, s.Config("n0"), "config problem: n0")
	localtest.Issue(t, s, must(s.Identity("n4")).Principal(), time.Nanosecond, filepath.Dir(s.Config("n4")))
	examine(t, s.Config("n4"), "certificates problem: expired", stopped, seed)

	t.Log("another program on the port")
	other := httptest.NewServer(http.NotFoundHandler())
	defer other.Close()
	address := strconv.Quote(other.Listener.Addr().String())
	check(s.Configure("n5", "listen", address), s.Configure("n5", "advertise", address))
	examine(t, s.Config("n5"), "ports problem: Something holds", seed)

	if runtime.GOOS != "windows" {
		for _, name := range []string{"c1/cluster.keys", "c1/gossip.key", "c1/key.pem", "recovery.key"} {
			path := filepath.Join(s.Dir(), name)
			check(os.Chmod(path, 0o644))
			examine(t, s.Config("c1"), "keys problem: "+path, stopped)
			check(os.Chmod(path, 0o600))
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Examine(ctx, s.ClientConfig()); !errors.Is(err, context.Canceled) {
		t.Errorf("an examination that was cut short gave %v", err)
	}
}

func TestRunningCluster(t *testing.T) {
	t.Parallel()
	c := localtest.Start(t, local.Options{Coordinators: 1, Nodes: 3, Set: []string{"stripe.k=1", "stripe.m=1", "audit.every=0"}})
	admin := c.ClientConfig()
	for _, path := range []string{admin, c.Config("c1")} {
		if r := examine(t, path); r.Count(Skipped) != 0 && runtime.GOOS != "windows" {
			t.Errorf("%s: %+v", path, r.Checks)
		}
	}
	examine(t, c.Config("n1"))

	t.Log("data with no backup, and then with one")
	store := must(client.Open(admin))
	defer store.Close()
	must(store.Put(t.Context(), "b/empty", strings.NewReader(""), client.PutOptions{}))
	examine(t, admin, "backup problem: no backup")
	examine(t, c.Config("c1"), "backup problem: no backup")
	must(link.Call(t.Context(), c.Conn(), api.NoteBackup, api.None{}))
	examine(t, admin)

	t.Log("nodes go down")
	check(c.Stop("n2"), c.Stop("n3"))
	must(c.Await(t.Context(), site.InState(api.Dead, "n2", "n3")))
	examine(t, admin, "ports problem: node n2", "ports problem: c1 reports: node n3", "nodes problem: Only 1 of 3")

	t.Log("one comes back advertising a port that it does not listen on, and one in a zone with n1")
	check(c.Configure("n2", "advertise", strconv.Quote(site.Loopback(must(c.SparePorts(1))))), c.Resume("n2"))
	examine(t, c.Config("n2"), "addresses problem: n2 runs, but does not answer")
	check(c.Stop("n1"))
	for _, name := range []string{"n1", "n2", "n3"} {
		check(c.Configure(name, "zone", `"attic"`))
	}
	check(c.Stop("n2"), c.Resume("n1"), c.Resume("n2"), c.Resume("n3"))
	must(c.Await(t.Context(), func(s api.ClusterStatus) error {
		for _, n := range s.Nodes {
			if n.Zone != "attic" || n.State != api.Alive {
				return fmt.Errorf("%s is not yet up in its zone", n.Name)
			}
		}
		return nil
	}))
	const zone = "zones problem: (attic) gets 2"
	examine(t, admin, zone)

	t.Log("an expired certificate is reported, and left alone")
	dir := filepath.Join(c.Dir(), "client")
	localtest.Issue(t, c.Site, c.Conn().Identity().Principal(), time.Nanosecond, dir)
	before := snapshot(dir)
	examine(t, admin, "certificates problem: expired")
	if !maps.Equal(before, snapshot(dir)) {
		t.Error("the credential has changed")
	}
}

// A firewall and a wrong clock cannot be had on loopback, so here a real node is
// described by a coordinator that is not.
func TestNodeThatAnswersOnlyUs(t *testing.T) {
	t.Parallel()
	c := localtest.Start(t, local.Options{Coordinators: 1, Nodes: 3, Set: []string{"stripe.k=1", "stripe.m=1"}})
	status := must(c.Conn().Status(t.Context()))
	status.Coordinators[0].ClockSkew, status.Nodes[2].ClockSkew = 0, 0 // as read, they hold the delay of a ping
	status.Nodes[0].State, status.Nodes[1].ClockSkew = api.Dead, 90
	check(c.Stop("c1"))
	coordinator := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != api.Status.Path() {
			t.Errorf("doctor called %s", r.URL.Path)
		}
		s := status
		s.Time = time.Now()
		check(json.NewEncoder(w).Encode(s))
	}), ErrorLog: slog.NewLogLogger(slog.DiscardHandler, slog.LevelError)}
	address := must(clusterconfig.LoadClient(c.ClientConfig())).Coordinators[0]
	server := &httptest.Server{Config: coordinator, Listener: must(tls.Listen("tcp", address, must(c.Identity("c1")).ServerTLS(identity.Client)))}
	server.Start()
	defer server.Close()
	examine(t, c.ClientConfig(), "addresses problem: n1 answers this machine, but c1 cannot", "clocks problem: n2 is 90 s ahead", "nodes warning: nowhere")
}
