// Package identitytest makes identities for tests.
package identitytest

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/holdfast/holdfast/internal/identity"
)

// New issues p a credential for a day, saves it in a folder of the test and
// loads it from there.
func New(t testing.TB, keys *identity.Keys, p identity.Principal) *identity.Identity {
	t.Helper()
	credential, err := keys.Issue(p, 24*time.Hour)
	if err != nil {
		t.Fatal(err)
	}
	dir := t.TempDir()
	save := func(name string, data []byte) string {
		path := filepath.Join(dir, name)
		if err := os.WriteFile(path, data, 0o600); err != nil {
			t.Fatal(err)
		}
		return path
	}
	id, err := identity.Load(save("ca.pem", credential.CA), save("cert.pem", credential.Cert), save("key.pem", credential.Key))
	if err != nil {
		t.Fatal(err)
	}
	return id
}
