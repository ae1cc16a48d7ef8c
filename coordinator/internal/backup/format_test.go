package backup

import (
	"bytes"
	"errors"
	"fmt"
	"testing"

	"filippo.io/age"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
)

// readWith reads a backup of an empty catalog under the given first line.
func readWith(t *testing.T, header string) (Header, error) {
	t.Helper()
	key, err := age.GenerateX25519Identity()
	if err != nil {
		t.Fatal(err)
	}
	var file bytes.Buffer
	sealed, err := age.Encrypt(&file, key.Recipient())
	if err != nil {
		t.Fatal(err)
	}
	_, err = fmt.Fprintln(sealed, header)
	if err := errors.Join(err, catalog.New().Snapshot(sealed), sealed.Close()); err != nil {
		t.Fatal(err)
	}
	h, _, err := Read(&file, []byte(key.String()))
	return h, err
}

const sparseHeader = `{"holdfast_backup": 1, "settings": {"stripe": {"k": 3, "m": 0}}}`

func TestSettingThatABackupLacksGetsItsDefault(t *testing.T) {
	h, err := readWith(t, sparseHeader)
	if s := h.Settings; err != nil || s.Stripe.K != 3 || s.Stripe.M != 0 || s.Catalog.MaxSize != 2<<30 {
		t.Fatalf("%+v, %v", s, err)
	}
}

func FuzzHeader(f *testing.F) {
	f.Add(sparseHeader)
	f.Add(`{"holdfast_backup": 2, "taken": "2030-01-01T00:00:00Z", "keys": "AA=="}`)
	f.Fuzz(func(t *testing.T, header string) {
		if h, err := readWith(t, header); err == nil && (h.Format < 1 || h.Format > format) {
			t.Fatalf("format %d was accepted", h.Format)
		}
	})
}
