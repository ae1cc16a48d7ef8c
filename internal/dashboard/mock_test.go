package dashboard

import (
	"crypto/tls"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local/site"
)

// mock is a coordinator that tells of a larger cluster than a test could run.
type mock struct {
	conn *link.Conn

	mu       sync.Mutex
	status   api.ClusterStatus
	rounds   []api.Report // newest first
	findings []api.Finding
	buckets  []api.Bucket
	object   api.Detail
	lost     api.LostObjects
	calls    int
	listed   int // the rounds that it has sent in lists
}

func serve[Request, Reply any](m *mock, mux *http.ServeMux, route api.Route[Request, Reply], f func(Request) Reply) {
	mux.HandleFunc(route.Path(), func(w http.ResponseWriter, r *http.Request) {
		var request Request
		if err := json.NewDecoder(r.Body).Decode(&request); err != nil {
			refuse(w, err)
			return
		}
		m.change(func() {
			m.calls++
			reply(w, http.StatusOK, f(request))
		})
	})
}

func newMock(t testing.TB, nodes, rounds int) *mock {
	t.Helper()
	s := must(site.Open(t.TempDir(), site.Options{Coordinators: 1, Nodes: 6}))
	t.Cleanup(s.Release)
	m := &mock{status: api.ClusterStatus{
		Health: api.Safe, Summary: "Data is safe: 1000000 objects, 40.0 TiB, at full redundancy.", Warnings: []string{}, Cluster: "0123456789abcdef",
		Time: time.Now(), Leader: "c1", K: 4, M: 2, Objects: 1e6, Stripes: 1e6, Bytes: 40 << 40, StoredBytes: 60 << 40, TokenBytes: 1 << 30,
		Coordinators: []api.Coordinator{{Member: api.Member{Name: "c1", State: api.Alive}, Voter: true}},
		Redundancy:   []api.Redundancy{{Left: 2, Stripes: 1e6}}, Groups: []api.TrackedGroup{},
	}}
	for i := range nodes {
		m.status.Nodes = append(m.status.Nodes, api.Node{
			Member: api.Member{Name: fmt.Sprint("n", i+1), State: api.Alive}, Zone: fmt.Sprint("rack-", i%10), Standing: "good", Free: 1 << 39, Capacity: 1 << 40,
		})
	}
	for range rounds {
		m.finishRound()
	}

	mux := http.NewServeMux()
	serve(m, mux, api.Status, func(api.StatusRequest) api.ClusterStatus {
		status := m.status
		if len(m.rounds) > 0 {
			status.Audit.Last = &m.rounds[0]
		}
		return status
	})
	serve(m, mux, api.Rounds, func(r api.RoundsRequest) []api.Report {
		rounds := append([]api.Report{}, m.rounds...)
		if r.Limit > 0 {
			rounds = rounds[:min(len(rounds), r.Limit)]
		}
		m.listed += len(rounds)
		return rounds
	})
	serve(m, mux, api.Round, func(api.RoundRequest) api.Report { return api.Report{Findings: append([]api.Finding{}, m.findings...)} })
	serve(m, mux, api.NodeDetail, func(api.Name) api.NodeRecord { return api.NodeRecord{Evidence: []api.Evidence{}} })
	serve(m, mux, api.Buckets, func(api.None) []api.Bucket { return m.buckets })
	serve(m, mux, api.List, func(api.ListRequest) api.Page { return api.Page{} })
	serve(m, mux, api.Inspect, func(api.Name) api.Detail { return m.object })
	serve(m, mux, api.Lost, func(api.None) api.LostObjects { return m.lost })
	serve(m, mux, api.StartRound, func(api.Name) api.RoundRequest { return api.RoundRequest{Round: 1} })

	server := httptest.NewUnstartedServer(mux)
	server.Listener = tls.NewListener(server.Listener, must(s.Identity("c1")).ServerTLS(identity.Client))
	server.Start()
	t.Cleanup(server.Close)
	cfg := must(clusterconfig.LoadClient(s.ClientConfig()))
	cfg.Coordinators = []string{server.Listener.Addr().String()}
	m.conn = must(link.Open(cfg))
	t.Cleanup(m.conn.Close)
	return m
}

func (m *mock) change(f func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	f()
}

// finishRound adds a clean round, and like a real catalog keeps 100.
func (m *mock) finishRound() {
	r := api.Report{Round: 1, Finished: m.status.Time, Progress: 1, Stripes: 1e6, BytesChecked: 60 << 40, BytesTransferred: 400 << 20, Groups: []api.Group{}}
	if len(m.rounds) > 0 {
		r.Round = m.rounds[0].Round + 1
	}
	for _, n := range m.status.Nodes {
		r.Nodes = append(r.Nodes, api.Verdicts{Name: n.Name, OK: 30_000})
	}
	m.rounds = slices.Insert(m.rounds[:min(len(m.rounds), 99)], 0, r)
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func start(t testing.TB, conn *link.Conn) *Server {
	t.Helper()
	s := must(Start(DefaultListen, conn))
	t.Cleanup(func() {
		if err := s.Close(); err != nil {
			t.Error(err)
		}
	})
	return s
}
