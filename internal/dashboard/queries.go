package dashboard

import (
	"context"
	"encoding/json"
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
)

// However large the cluster, the page gets no more than this at a time.
const (
	pageEntries  = 15
	pageStripes  = 10
	mostFindings = 25
	mostLost     = 100
)

const queryTimeout = 20 * time.Second

// queries answers the page's questions. The coordinators decide what the
// credential may see and do; nothing here can change more than to start a round.
type queries struct{ conn *link.Conn }

func (q queries) routes() http.Handler {
	mux := http.NewServeMux()
	mux.Handle("GET /api/overview", answer(q.overview))
	mux.Handle("GET /api/node", answer(q.node))
	mux.Handle("GET /api/findings", answer(q.findings))
	mux.Handle("GET /api/list", answer(q.list))
	mux.Handle("GET /api/object", answer(q.object))
	mux.Handle("GET /api/lost", answer(q.lost))
	mux.Handle("POST /api/audit", answer(q.audit))
	return mux
}

func answer[Reply any](query func(context.Context, url.Values) (Reply, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		args, err := url.ParseQuery(r.URL.RawQuery)
		if err != nil {
			refuse(w, api.Invalid.Errorf("the query: %v", err))
			return
		}
		ctx, cancel := context.WithTimeout(r.Context(), queryTimeout)
		defer cancel()
		switch result, err := query(ctx, args); {
		case errors.Is(err, context.DeadlineExceeded):
			refuse(w, api.Unavailable.Errorf("no coordinator answered within %v", queryTimeout))
		case err != nil:
			refuse(w, err)
		default:
			reply(w, http.StatusOK, result)
		}
	}
}

func reply[Reply any](w http.ResponseWriter, status int, v Reply) {
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_ = json.NewEncoder(w).Encode(v) // a page that has gone will ask again
}

func refuse(w http.ResponseWriter, err error) {
	refusal := api.Refusal(err)
	reply(w, refusal.Code.Status(), refusal)
}

func wholeNumber(args url.Values, name string) (uint64, error) {
	n, err := strconv.ParseUint(args.Get(name), 10, 64)
	if err != nil {
		return 0, api.Invalid.Errorf("%s %.40q: expected a whole number", name, args.Get(name))
	}
	return n, nil
}

func (q queries) node(ctx context.Context, args url.Values) (api.NodeRecord, error) {
	return link.Call(ctx, q.conn, api.NodeDetail, api.Name{Name: args.Get("name")})
}

// findings gives the first findings of a round, or of one node in it.
func (q queries) findings(ctx context.Context, args url.Values) ([]api.Finding, error) {
	round, err := wholeNumber(args, "round")
	if err != nil {
		return nil, err
	}
	report, err := link.Call(ctx, q.conn, api.Round, api.RoundRequest{Round: round})
	node := args.Get("node")
	found := slices.DeleteFunc(report.Findings, func(f api.Finding) bool { return node != "" && f.Node != node })
	return found[:min(len(found), mostFindings)], err
}

// listing is one page of what starts with a prefix, folded at slashes.
type listing struct {
	Entries []entry `json:"entries"`
	// Next is the "after" of the next page, and empty on the last.
	Next string `json:"next,omitempty"`
}

// entry is an object, a bucket or a folded prefix, by its whole name.
type entry struct {
	Name     string    `json:"name"`
	Kind     string    `json:"kind"`
	Size     int64     `json:"size"`
	Objects  int64     `json:"objects,omitempty"`
	Modified time.Time `json:"modified,omitzero"`
}

func (q queries) list(ctx context.Context, args url.Values) (listing, error) {
	bucket, prefix, inside := strings.Cut(args.Get("prefix"), "/")
	if !inside {
		return q.buckets(ctx, bucket, args.Get("after"))
	}
	opts := api.ListOptions{Prefix: prefix, Delimiter: "/", After: args.Get("after"), Limit: pageEntries}
	if err := api.CheckListing(opts); err != nil {
		return listing{}, err
	}
	found, err := link.Call(ctx, q.conn, api.List, api.ListRequest{Bucket: bucket, ListOptions: opts})
	l := listing{Entries: []entry{}, Next: found.Next}
	for _, p := range found.Prefixes {
		l.Entries = append(l.Entries, entry{Name: bucket + "/" + p, Kind: "prefix"})
	}
	for _, o := range found.Objects {
		l.Entries = append(l.Entries, entry{Name: o.Name, Kind: "object", Size: o.Size, Modified: o.Modified})
	}
	return l, err
}

func (q queries) buckets(ctx context.Context, prefix, after string) (listing, error) {
	buckets, err := link.Call(ctx, q.conn, api.Buckets, api.None{})
	l, last := listing{Entries: []entry{}}, ""
	for _, b := range buckets {
		if !strings.HasPrefix(b.Name, prefix) || b.Name <= after {
			continue
		}
		if len(l.Entries) == pageEntries {
			l.Next = last
			break
		}
		l.Entries, last = append(l.Entries, entry{Name: b.Name + "/", Kind: "bucket", Size: b.Bytes, Objects: b.Objects}), b.Name
	}
	return l, err
}

// objectPage is an object with one page of its stripes.
type objectPage struct {
	api.Detail
	// First counts the stripes before the page, and All those of the object.
	First int `json:"first"`
	All   int `json:"all"`
}

func (q queries) object(ctx context.Context, args url.Values) (objectPage, error) {
	number, err := wholeNumber(args, "page")
	if err == nil {
		err = api.CheckName(args.Get("name"))
	}
	if err != nil {
		return objectPage{}, err
	}
	detail, err := link.Call(ctx, q.conn, api.Inspect, api.Name{Name: args.Get("name")})
	all := len(detail.Stripes)
	// The object may have been replaced by a shorter one since the last page.
	first := pageStripes * int(min(number, uint64(max(all-1, 0)/pageStripes)))
	detail.Stripes = detail.Stripes[first:min(all, first+pageStripes)]
	return objectPage{detail, first, all}, err
}

func (q queries) lost(ctx context.Context, _ url.Values) (api.LostObjects, error) {
	lost, err := link.Call(ctx, q.conn, api.Lost, api.None{})
	shown := min(len(lost.Objects), mostLost)
	return api.LostObjects{Objects: lost.Objects[:shown], Omitted: lost.Omitted + len(lost.Objects) - shown}, err
}

func (q queries) audit(ctx context.Context, args url.Values) (api.RoundRequest, error) {
	prefix := args.Get("prefix")
	if err := api.CheckPrefix(prefix); prefix != "" && err != nil {
		return api.RoundRequest{}, err
	}
	return link.Call(ctx, q.conn, api.StartRound, api.Name{Name: prefix})
}
