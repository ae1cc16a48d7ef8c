package reclaim

import (
	"context"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
)

// idleUploads says since when this leader has seen each upload untouched.
type idleUploads map[catalog.AbortUpload]time.Time

// abandoned judges an upload by its age, which a wrong clock may have falsified
// either way, and by how long this leader has itself watched it lie untouched.
func abandoned(age, watched, limit time.Duration) bool {
	return watched > limit || age > limit && watched >= min(limit, time.Hour)/2
}

// expireUploads aborts abandoned uploads.
func (r *Reclaimer) expireUploads(ctx context.Context, before idleUploads) idleUploads {
	now, idle := time.Now(), idleUploads{}
	for u := range r.catalog.View().Uploads() {
		abort := catalog.AbortUpload{Name: u.Name, ID: u.ID, Touched: u.Touched}
		since, seen := before[abort]
		if !seen {
			since = now
		}
		idle[abort] = since
		if abandoned(now.Sub(catalog.Time(u.Touched)), now.Sub(since), r.settings.Uploads) {
			if _, err := r.catalog.ApplyHere(ctx, &catalog.Command{AbortUpload: &abort}); err == nil {
				r.log.Info("aborted an abandoned upload", "object", u.Name, "upload", u.ID)
			}
		}
	}
	return idle
}
