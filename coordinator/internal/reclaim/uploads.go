package reclaim

import (
	"context"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
)

// idleUploads says since when this leader has seen each upload untouched.
type idleUploads map[catalog.AbortUpload]time.Time

// expireUploads aborts abandoned uploads. The leader must also have watched one
// for a while itself, so that a clock that jumps ahead aborts none that is alive.
func (r *Reclaimer) expireUploads(ctx context.Context, before idleUploads) idleUploads {
	now, idle := time.Now(), idleUploads{}
	for u := range r.catalog.View().Uploads() {
		abort := catalog.AbortUpload{Name: u.Name, ID: u.ID, Touched: u.Touched}
		since, seen := before[abort]
		if !seen {
			since = now
		}
		idle[abort] = since
		if now.Sub(catalog.Time(u.Touched)) > r.settings.Uploads && now.Sub(since) >= min(r.settings.Uploads, time.Hour)/2 {
			if _, err := r.catalog.ApplyHere(ctx, &catalog.Command{AbortUpload: &abort}); err == nil {
				r.log.Info("aborted an abandoned upload", "object", u.Name, "upload", u.ID)
			}
		}
	}
	return idle
}
