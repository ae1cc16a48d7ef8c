package backup

import (
	"bytes"
	"errors"
	"fmt"
	"testing"

	"filippo.io/age"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
)

func TestSettingThatABackupLacksGetsItsDefault(t *testing.T) {
	key, err := age.GenerateX25519Identity()
	if err != nil {
		t.Fatal(err)
	}
	var file bytes.Buffer
	sealed, err := age.Encrypt(&file, key.Recipient())
	if err != nil {
		t.Fatal(err)
	}
	_, err = fmt.Fprintln(sealed, `{"holdfast_backup": 1, "settings": {"stripe": {"k": 3, "m": 0}}}`)
	if err := errors.Join(err, catalog.New().Snapshot(sealed), sealed.Close()); err != nil {
		t.Fatal(err)
	}
	h, _, err := Read(&file, []byte(key.String()))
	if s := h.Settings; err != nil || s.Stripe.K != 3 || s.Stripe.M != 0 || s.Catalog.MaxSize != 2<<30 {
		t.Fatalf("%+v, %v", s, err)
	}
}
