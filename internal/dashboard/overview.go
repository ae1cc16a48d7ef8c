package dashboard

import (
	"context"
	"fmt"
	"net/url"
	"slices"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/link"
)

// fewRounds is how many are fetched first, in the hope that the page has the rest.
const fewRounds = 4

// overview is what the page asks for on every tick.
type overview struct {
	Viewer identity.Principal `json:"viewer"`
	Status api.ClusterStatus  `json:"status"`
	// History is nil if the page has every round, or no leader can list them.
	History *history `json:"history,omitempty"`
}

// history brings the page's rounds up to date.
type history struct {
	// Rounds are newest first and have no findings. Unless they are Whole, they
	// go in front of those that the page has.
	Rounds []api.Report `json:"rounds"`
	Whole  bool         `json:"whole"`
	// Mark is for the page to send next time.
	Mark string `json:"mark"`
}

// markOf tells rounds apart even after a restore, which uses numbers again.
func markOf(r api.Report) string { return fmt.Sprintf("%d-%d", r.Round, r.Finished.UnixNano()) }

func (q queries) overview(ctx context.Context, args url.Values) (overview, error) {
	// Asked this way first, a cluster that is down shows as such in half the time.
	status, err := link.Call(ctx, q.conn, api.Status, api.StatusRequest{Stale: true})
	if err == nil && status.Leader == "" {
		status, err = q.conn.Status(ctx) // another coordinator may know of one
	}
	if err != nil {
		return overview{}, err
	}
	o := overview{Viewer: q.conn.Identity().Principal(), Status: status}
	mark, newest := args.Get("mark"), ""
	if last := status.Audit.Last; last != nil {
		newest, last.Nodes = markOf(*last), nil // the history has them
	}
	if status.Leader != "" && mark != newest {
		o.History, err = q.roundsSince(ctx, mark)
	}
	return o, err
}

func (q queries) roundsSince(ctx context.Context, mark string) (*history, error) {
	limit := fewRounds
	if mark == "" {
		limit = 0
	}
	for ; ; limit = 0 {
		rounds, err := link.Call(ctx, q.conn, api.Rounds, api.RoundsRequest{Limit: limit, Brief: true})
		if err != nil {
			return nil, err
		}
		h := &history{Rounds: rounds, Whole: true}
		if len(rounds) > 0 {
			h.Mark = markOf(rounds[0])
		}
		if i := slices.IndexFunc(rounds, func(r api.Report) bool { return markOf(r) == mark }); i >= 0 {
			h.Rounds, h.Whole = rounds[:i], false
		}
		if !h.Whole || len(rounds) < limit || limit == 0 {
			return h, nil
		}
	}
}
