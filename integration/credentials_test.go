//go:build operations

package integration

import (
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
)

// addClient returns the config of a new client.
func (c *cluster) addClient(name string, rights ...string) string {
	c.t.Helper()
	args := append([]string{"clients", "add", name, "--dir", filepath.Join(c.t.TempDir(), name)}, rights...)
	return ask[struct{ Config string }](c, args...).Config
}

func TestIssueAndRevokeClients(t *testing.T) {
	c := start(t, 3, 3)
	c.put("a", 100)
	file := filepath.Join(t.TempDir(), "a")
	reader, writer := c.addClient("reader", "--role", "read"), c.addClient("writer", "--role", "write", "--bucket", "own")
	c.run("--config", reader, "get", "b/a", file)
	c.refuses("role", "--config", reader, "rm", "b/a")
	c.run("--config", writer, "put", file, "own/a")
	c.refuses("bucket", "--config", writer, "get", "b/a", file)
	c.refuses("role", "--config", writer, "clients", "revoke", "reader")

	c.run("clients", "revoke", "reader")
	c.refuses("revoked", "--config", reader, "get", "b/a", file)
	c.lose(c.leader())
	c.refuses("revoked", "--config", reader, "ls", "b")
	c.refuses("reader", "clients", "add", "reader", "--role", "read", "--dir", filepath.Join(t.TempDir(), "again"))
	listed := ask[struct{ Clients []api.Credential }](c, "clients", "list").Clients
	expect(c, len(listed) == 3, "admin, reader and writer", listed)
	for _, l := range listed {
		expect(c, l.Revoked == (l.Name == "reader"), "one revocation", listed)
	}

	key := ask[api.AccessKey](c, "keys", "add", "gateway", "--role", "read")
	keys := func() []api.AccessKey { return ask[struct{ Keys []api.AccessKey }](c, "keys", "list").Keys }
	expect(c, key.SecretKey != "" && len(keys()) == 1 && keys()[0].SecretKey == "", "a secret that is shown once", keys())
	c.run("keys", "revoke", "gateway")
	expect(c, len(keys()) == 0, "no key", keys())

	c.refuses("another admin", "clients", "revoke", "admin")
	second := c.addClient("second", "--role", "admin")
	c.run("--config", second, "clients", "revoke", "admin")
	c.refuses("revoked", "ls", "b")
	c.run("--config", second, "audit")
}

func TestRevokedNodeIsEmptiedAndLeaves(t *testing.T) {
	c := start(t, 1, 4)
	c.fill("a", 24, 1000)
	c.run("clients", "revoke", "n1")
	c.await("n1 to leave", func(s api.ClusterStatus) bool { return len(s.Nodes) == 3 && s.Health == api.Safe })
	c.must(c.Kill("n1"))
	c.auditClean()
}

func (c *cluster) expiry(name string) time.Time {
	c.t.Helper()
	cfg, err := clusterconfig.LoadClient(c.ClientConfig())
	c.must(err)
	if name != "admin" {
		cfg.TLS = c.member(name).TLS
	}
	id, err := identity.Load(cfg.TLS.CA, cfg.TLS.Cert, cfg.TLS.Key)
	c.must(err)
	return id.Certificate().NotAfter
}

func TestCertificatesRenewBeforeTheyExpire(t *testing.T) {
	// Renewal has the last third of this, which must do on a loaded machine.
	c := start(t, 3, 3, "certificates.lifetime=36s")
	holders := append(c.Members(), "admin")
	var first []time.Time
	for _, name := range holders {
		first = append(first, c.expiry(name))
	}
	c.put("a", 1000)
	c.eventually(func() error {
		c.run("stat", "b/a")
		if last := slices.MaxFunc(first, time.Time.Compare); time.Now().Before(last.Add(time.Second)) {
			time.Sleep(time.Second) // an occasional client is enough
			return fmt.Errorf("the first certificates last until %v", last)
		}
		return nil
	})
	for i, name := range holders {
		expect(c, c.expiry(name).After(first[i]), "a renewed certificate on the disk of "+name, c.expiry(name))
	}

	// Every connection is made anew, with what the others hold in memory.
	leader := c.leader()
	c.must(c.Kill(leader, "n1"))
	c.launch(leader, "n1")
	c.readAll()
	c.auditClean()
}

func TestExpiredCertificatesAreRenewedOffline(t *testing.T) {
	t.Parallel()
	// The cluster stays switched off for longer than its certificates last.
	c := prepare(t, 1, 3, "certificates.lifetime=1s")
	c.must(c.Configure("c1", "certificates.lifetime", `"1h"`))
	for _, name := range append(c.Members(), "admin") {
		time.Sleep(time.Until(c.expiry(name).Add(time.Second)))
	}
	c.must(c.LaunchAll())
	c.must(c.AwaitListening(c.ctx(), "c1"))
	c.refuses("certificate", "ls", "b")
	c.eventually(func() error {
		if why := c.awaitProbe("n1", "/readyz", http.StatusServiceUnavailable); !strings.Contains(why, "expired") {
			return fmt.Errorf("n1 is not ready because: %s", why)
		}
		return nil
	})

	renew := []string{"renew", "--config", c.Config("c1"), filepath.Join(c.Dir(), "client", "cert.pem")}
	for _, name := range c.Nodes() {
		renew = append(renew, c.member(name).TLS.Cert)
	}
	c.run(renew...)
	c.must(c.Kill(c.Nodes()...))
	c.launch(c.Nodes()...)
	c.put("a", 1000)
	c.auditClean()
}
