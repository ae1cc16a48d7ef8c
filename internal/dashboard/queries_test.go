package dashboard

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/holdfast/holdfast/client"
	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local"
	"github.com/holdfast/holdfast/internal/local/localtest"
)

func TestHistoryIsSentOnce(t *testing.T) {
	m := newMock(t, 20, 100)
	s := start(t, m.conn)
	finish := func(n int) func() {
		return func() {
			for range n {
				m.finishRound()
			}
		}
	}
	mark := ""
	for _, c := range []struct {
		name          string
		change        func()
		fetched, sent int
		whole         bool
	}{
		{"at first", finish(0), 100, 100, true},
		{"with nothing new", finish(0), 0, 0, false},
		{"after a round", finish(1), fewRounds, 1, false},
		{"after many", finish(10), fewRounds + 100, 10, false},
		{"after more than are kept", finish(101), fewRounds + 100, 100, true},
		{"after a restore that used the number again", func() { m.rounds[0].Finished = time.Now().Add(time.Hour) }, fewRounds + 100, 100, true},
		{"with no leader", func() { m.finishRound(); m.status.Leader = "" }, 0, 0, false},
		{"with a leader again", func() { m.status.Leader = "c1" }, fewRounds, 1, false},
		{"after a restore from before any round", func() { m.rounds = nil }, 0, 0, true},
		{"with no rounds", finish(0), 0, 0, false},
	} {
		m.change(func() { c.change(); m.listed = 0 })
		h := history{Mark: mark}
		if o := get[overview](t, s, "/api/overview?mark="+mark); o.History != nil {
			h = *o.History
		}
		m.change(func() {
			if m.listed != c.fetched || len(h.Rounds) != c.sent || h.Whole != c.whole || c.sent > 0 && h.Rounds[0].Round != m.rounds[0].Round {
				t.Errorf("%s: fetched %d and sent %d rounds, whole %v; want %d, %d, %v", c.name, m.listed, len(h.Rounds), h.Whole, c.fetched, c.sent, c.whole)
			}
		})
		mark = h.Mark
	}
}

func TestRepliesAreBounded(t *testing.T) {
	m := newMock(t, 2, 1)
	m.change(func() {
		for i := range 1003 {
			m.findings = append(m.findings, api.Finding{Node: fmt.Sprint("n", i/1000)})
			m.object.Stripes = append(m.object.Stripes, api.Stripe{Tokens: i})
			m.lost.Objects, m.lost.Omitted = append(m.lost.Objects, "b/k"), 7
		}
		for i := range 2 * pageEntries {
			m.buckets = append(m.buckets, api.Bucket{Name: fmt.Sprintf("b%02d", i)})
		}
	})
	s := start(t, m.conn)
	for query, want := range map[string]int{"": mostFindings, "n1": 3, "n2": 0} {
		if got := get[[]api.Finding](t, s, "/api/findings?round=1&node="+query); len(got) != want || got == nil {
			t.Errorf("findings of %q: %d, want %d", query, len(got), want)
		}
	}
	for page, want := range map[string][2]int{"0": {0, 10}, "1": {10, 10}, "100": {1000, 3}, "18446744073709551615": {1000, 3}} {
		o := get[objectPage](t, s, "/api/object?name=b/k&page="+page)
		if o.All != 1003 || o.First != want[0] || len(o.Stripes) != want[1] || o.Stripes[0].Tokens != want[0] {
			t.Errorf("page %s: %d stripes from %d of %d", page, len(o.Stripes), o.First, o.All)
		}
	}
	if lost := get[api.LostObjects](t, s, "/api/lost"); len(lost.Objects) != mostLost || lost.Omitted != 1010-mostLost {
		t.Errorf("lost: %d and %d more", len(lost.Objects), lost.Omitted)
	}
	first := get[listing](t, s, "/api/list")
	second := get[listing](t, s, "/api/list?after="+first.Next)
	if all := slices.Concat(first.Entries, second.Entries); len(all) != 30 || all[15].Name != "b15/" || second.Next != "" {
		t.Errorf("buckets: %v, then %v", first, second)
	}
	if got := get[listing](t, s, "/api/list?prefix=b1"); len(got.Entries) != 10 {
		t.Errorf("buckets that start with b1: %v", got)
	}
}

func TestBadQueriesNameTheirCause(t *testing.T) {
	s := start(t, newMock(t, 2, 1).conn)
	for request, want := range map[string]string{
		"GET findings?round=soon":                        "expected a whole number",
		"GET object?name=b/k&page=-1":                    "expected a whole number",
		"GET object?name=b&page=0":                       "expected BUCKET/KEY",
		"GET object?name=b/%ff&page=0":                   "UTF-8",
		"GET list?prefix=%zz":                            "the query",
		"GET list?prefix=b/" + strings.Repeat("x", 1025): "the limit is 1024",
		"POST audit?prefix=/x":                           "bucket name",
	} {
		method, query, _ := strings.Cut(request, " ")
		if r := send(t, s, method, "/api/"+query); r.status != http.StatusBadRequest || !strings.Contains(r.body, want) {
			t.Errorf("%.40s: %d %s", request, r.status, r.body)
		}
	}
}

// reader connects to a cluster with a credential that may only read one bucket.
func reader(t testing.TB, c *local.Cluster, bucket string) *link.Conn {
	t.Helper()
	cfg := must(clusterconfig.LoadClient(c.ClientConfig()))
	cfg.TLS = localtest.Issue(t, c.Site, identity.Principal{Kind: identity.Client, Name: "guest", Role: identity.Read, Buckets: []string{bucket}}, time.Hour, t.TempDir())
	conn := must(link.Open(cfg))
	t.Cleanup(conn.Close)
	return conn
}

func TestActsWithTheCallersCredential(t *testing.T) {
	c := localtest.Start(t, local.Options{Coordinators: 1, Nodes: 2, Set: []string{"stripe.k=1", "stripe.m=1", "audit.every=0"}})
	store := must(client.Open(c.ClientConfig()))
	defer store.Close()
	const odd = "open/a b&c=d#e+%20\n<i>"
	for _, name := range []string{odd, "open/dir/x", "secret/plan"} {
		must(store.Put(t.Context(), name, strings.NewReader("content"), client.PutOptions{}))
	}
	admin, guest := start(t, c.Conn()), start(t, reader(t, c, "open"))

	if r := send(t, guest, http.MethodPost, "/api/audit"); r.status != http.StatusForbidden {
		t.Errorf("a reader's audit: %d %s", r.status, r.body)
	}
	if r := send(t, guest, http.MethodGet, "/api/object?page=0&name=secret/plan"); r.status != http.StatusForbidden {
		t.Errorf("another bucket's object: %d %s", r.status, r.body)
	}
	if l := get[listing](t, guest, "/api/list"); len(l.Entries) != 1 || l.Entries[0].Name != "open/" {
		t.Errorf("a reader's buckets: %v", l)
	}
	if l := get[listing](t, guest, "/api/list?prefix=open/"); len(l.Entries) != 2 || l.Entries[0].Name != "open/dir/" || l.Entries[1].Name != odd {
		t.Errorf("a listing: %v", l)
	}
	if o := get[objectPage](t, guest, "/api/object?page=0&name="+url.QueryEscape(odd)); o.Name != odd || len(o.Stripes[0].Chunks) != 2 {
		t.Errorf("an object: %v", o)
	}

	if r := send(t, admin, http.MethodPost, "/api/audit"); r.status != http.StatusOK {
		t.Fatalf("an admin's audit: %d %s", r.status, r.body)
	}
	must(c.Await(t.Context(), func(s api.ClusterStatus) error {
		if s.Audit.Last == nil {
			return errors.New("no round has ended")
		}
		return nil
	}))
	o := get[overview](t, guest, "/api/overview")
	if o.Viewer.Role != identity.Read || o.Status.Objects != 3 || len(o.History.Rounds) != 1 || o.History.Rounds[0].Nodes[0].OK != 3 {
		t.Errorf("the overview: %+v, %+v", o, o.History)
	}
	if n := get[api.NodeRecord](t, guest, "/api/node?name=n1"); len(n.Evidence) != 1 || n.Evidence[0].OK != 3 {
		t.Errorf("a node: %+v", n)
	}
}
