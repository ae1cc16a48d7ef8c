// Package backup writes and reads backups: the catalog and all the cluster's keys,
// encrypted to a recovery key that no coordinator holds.
package backup

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"filippo.io/age"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/formats"
	"github.com/holdfast/holdfast/internal/settings"
)

// Inside its encryption, a backup is a line of JSON and a snapshot of the catalog.
const (
	format    = formats.Backup
	maxHeader = 1 << 20
)

// Header is all that a backup holds beside the catalog.
type Header struct {
	Format   int                    `json:"holdfast_backup"`
	Taken    time.Time              `json:"taken"`
	Keys     []byte                 `json:"keys"`
	Settings clusterconfig.Settings `json:"settings"`
}

// Write checks a catalog and writes its backup, for the recipient in the settings.
func Write(w io.Writer, h Header, view *catalog.State) error {
	recipient, err := age.ParseX25519Recipient(h.Settings.Backup.Recipient)
	if err != nil {
		return api.Conflict.Errorf("backup.recipient in the coordinators' config must be the public half of the recovery key: %v", err)
	}
	if err := view.Check(); err != nil {
		return err
	}
	sealed, err := age.Encrypt(w, recipient)
	if err != nil {
		return err
	}
	h.Format, h.Taken = format, time.Now().UTC()
	if err := json.NewEncoder(sealed).Encode(h); err != nil {
		return err
	}
	if err := view.Snapshot(sealed); err != nil {
		return err
	}
	return sealed.Close()
}

// Read decrypts a backup with the text of a recovery key, and checks all of it.
func Read(r io.Reader, recoveryKey []byte) (h Header, state *catalog.State, err error) {
	identities, err := age.ParseIdentities(bytes.NewReader(recoveryKey))
	if err != nil {
		return h, nil, errors.New(`the recovery key is not one: expected the file that init wrote, with a line that starts "AGE-SECRET-KEY-1"`)
	}
	opened, err := age.Decrypt(r, identities...)
	if errors.As(err, new(*age.NoIdentityMatchError)) {
		return h, nil, errors.New("the backup was made for another recovery key")
	} else if err != nil {
		return h, nil, fmt.Errorf("this is not a backup, or its start is damaged: %.200s", err.Error())
	}
	plain := bufio.NewReaderSize(opened, maxHeader)
	// A setting that is newer than the backup gets its default.
	if err := settings.Bind(&h.Settings).Reset(); err != nil {
		return h, nil, err
	}
	line, err := plain.ReadSlice('\n')
	if err == nil {
		err = json.Unmarshal(line, &h)
	}
	switch {
	case h.Format > format:
		return h, nil, fmt.Errorf("the backup has format %d, and this version of holdfast reads up to format %d: upgrade it", h.Format, format)
	case err != nil:
		return h, nil, fmt.Errorf("the backup is damaged or cut short: %w", err)
	case h.Format < 1:
		return h, nil, errors.New("this is not a backup of holdfast")
	}
	if state, err = catalog.Read(plain); err != nil {
		return h, nil, fmt.Errorf("in the backup, %w", err)
	}
	return h, state, state.Check()
}
