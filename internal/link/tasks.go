package link

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/holdfast/holdfast/internal/api"
)

// leaderWait is how long Status waits for an election before it settles for
// one coordinator's own view.
const leaderWait = 4 * time.Second

// Status describes the cluster, even when it has no leader.
func (c *Conn) Status(ctx context.Context) (api.ClusterStatus, error) {
	brief, cancel := context.WithTimeout(ctx, leaderWait)
	defer cancel()
	status, err := Call(brief, c, api.Status, api.StatusRequest{})
	if ctx.Err() == nil && (errors.Is(err, context.DeadlineExceeded) || errors.Is(err, api.Unavailable)) {
		return Call(ctx, c, api.Status, api.StatusRequest{Stale: true})
	}
	return status, err
}

// Audit runs a round and waits for it, across failovers. If progress is not
// nil, it gets the unfinished report about once a second.
func (c *Conn) Audit(ctx context.Context, prefix string, progress func(api.Report)) (api.Report, error) {
	if prefix != "" {
		if err := api.CheckPrefix(prefix); err != nil {
			return api.Report{}, err
		}
	}
	round, err := Call(ctx, c, api.StartRound, api.Name{Name: prefix})
	if err != nil {
		return api.Report{}, err
	}
	for {
		report, err := Call(ctx, c, api.Round, round)
		if err != nil || !report.Finished.IsZero() {
			return report, err
		}
		if progress != nil {
			progress(report)
		}
	}
}

// Backup writes an encrypted backup to w and checks that it arrived whole.
// Once it is safely stored, the caller should call api.NoteBackup.
func (c *Conn) Backup(ctx context.Context, w io.Writer) error {
	return c.Do(ctx, func(ctx context.Context, base string) (*http.Request, error) {
		return http.NewRequestWithContext(ctx, http.MethodGet, base+api.BackupPath, nil)
	}, func(resp *http.Response) error {
		defer resp.Body.Close()
		sum := sha256.New()
		if _, err := io.Copy(io.MultiWriter(w, sum), resp.Body); err != nil {
			return fmt.Errorf("the backup was cut short: %w", err)
		}
		if resp.Trailer.Get(api.HeaderSHA256) != hex.EncodeToString(sum.Sum(nil)) {
			return errors.New("the backup does not match its checksum; the coordinator's log may say why")
		}
		return nil
	})
}
