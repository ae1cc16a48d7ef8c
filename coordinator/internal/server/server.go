// Package server is the HTTP face of a coordinator. It checks who is calling, what
// they may do and that the request is within its limits, and leaves the work to
// the other parts.
package server

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"io"
	"log/slog"
	"net"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"golang.org/x/sync/semaphore"

	"github.com/holdfast/holdfast/coordinator/internal/backup"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/coordinator/internal/health"
	"github.com/holdfast/holdfast/coordinator/internal/members"
	"github.com/holdfast/holdfast/coordinator/internal/objects"
	"github.com/holdfast/holdfast/coordinator/internal/reclaim"
	"github.com/holdfast/holdfast/coordinator/internal/repair"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/socket"
	"github.com/holdfast/holdfast/internal/throttle"
)

const (
	// Requests share a budget of memory, counted in KiB. One that does not fit
	// waits for queueTimeout, and is then told to try again.
	callBudget, dataBudget = 64 << 10, 512 << 10
	queueTimeout           = 20 * time.Second
	// bodyTimeout bounds the arrival of a JSON request.
	bodyTimeout = 30 * time.Second
)

// Parts do the work.
type Parts struct {
	Catalog   *consensus.Log
	Objects   *objects.Store
	Repairer  *repair.Repairer
	Reclaimer *reclaim.Reclaimer
	Office    *members.Office
	Monitor   *health.Monitor
	Backups   *backup.Taker
	Rate      int // clients.rate
	Log       *slog.Logger
}

type socketKey struct{}

type server struct {
	Parts
	mux         *http.ServeMux
	calls, data *semaphore.Weighted
	requests    *throttle.Limit[string] // by credential
	durations   *prometheus.HistogramVec
}

// New returns the HTTP server for a listener of TLS connections.
func New(parts Parts, registry *prometheus.Registry) *http.Server {
	s := &server{
		Parts: parts, mux: http.NewServeMux(), calls: semaphore.NewWeighted(callBudget), data: semaphore.NewWeighted(dataBudget),
		requests: throttle.New[string](parts.Rate, parts.Rate),
		durations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "holdfast_request_duration_seconds", Help: "Clients' requests, by route and outcome.",
			Buckets: prometheus.ExponentialBuckets(0.001, 4, 9),
		}, []string{"route", "outcome"}),
	}
	registry.MustRegister(s.durations)
	s.objectRoutes()
	s.uploadRoutes()
	s.dataRoutes()
	s.auditRoutes()
	s.adminRoutes()
	s.mux.HandleFunc("GET "+api.PingPath, func(w http.ResponseWriter, _ *http.Request) { reply(w, http.StatusOK, api.None{}) })
	peers := parts.Catalog.PeerHandler()
	s.mux.HandleFunc(consensus.PeerRoot, func(w http.ResponseWriter, r *http.Request) {
		if p, err := identity.Peer(r.TLS); err != nil || p.Kind != identity.Coordinator || s.Catalog.View().Revoked(p.Name) {
			refuse(w, api.Denied.Errorf("only coordinators may call this"))
			return
		}
		peers.ServeHTTP(w, r)
	})
	s.mux.HandleFunc("/", func(w http.ResponseWriter, r *http.Request) {
		refuse(w, api.NotFound.Errorf("this coordinator has no route %.20s %.80q; it speaks the protocol %s, so a newer client needs it upgraded", r.Method, r.URL.Path, strings.Trim(api.Root, "/")))
	})
	return &http.Server{
		Handler: s.mux, ReadHeaderTimeout: bodyTimeout, IdleTimeout: 2 * time.Minute, MaxHeaderBytes: 256 << 10,
		ConnContext: func(ctx context.Context, c net.Conn) context.Context {
			return context.WithValue(ctx, socketKey{}, socket.Under(c))
		},
		ErrorLog: slog.NewLogLogger(parts.Log.Handler(), slog.LevelWarn),
	}
}

func reply[Reply any](w http.ResponseWriter, status int, v Reply) {
	text, err := json.Marshal(v)
	if err != nil {
		refuse(w, err)
		return
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Content-Length", strconv.Itoa(len(text)))
	w.WriteHeader(status)
	_, _ = w.Write(text) // a client that has gone will ask again
}

func refuse(w http.ResponseWriter, err error) {
	refusal := api.Refusal(err)
	if refusal.Code == api.Internal && (errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)) {
		refusal.Code = api.Unavailable
	}
	reply(w, refusal.Code.Status(), refusal)
}

// route serves a pattern to clients that have a role. If serve fails, it must have
// written nothing.
func (s *server) route(pattern string, role identity.Role, serve func(*call, http.ResponseWriter) error) {
	s.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
		started, outcome := time.Now(), "ok"
		if _, address := s.Catalog.Leader(); address != "" {
			w.Header().Set(api.HeaderLeader, address)
		}
		c := &call{Context: r.Context(), request: r}
		err := s.authenticate(c, w, role)
		if err == nil {
			err = serve(c, w)
		}
		if err != nil {
			refuse(w, err)
			if outcome = string(api.Refusal(err).Code); outcome == string(api.Internal) && c.Err() == nil {
				s.Log.Error("a request failed", "route", pattern, "client", c.who.Name, "error", err)
			}
		}
		s.durations.WithLabelValues(pattern, outcome).Observe(time.Since(started).Seconds())
	})
}

// handle serves a JSON route.
func handle[Request, Reply any](s *server, route api.Route[Request, Reply], role identity.Role, serve func(*call, Request) (Reply, error)) {
	s.route("POST "+route.Path(), role, func(c *call, w http.ResponseWriter) error {
		size := c.request.ContentLength
		if size > api.MaxRequest {
			return api.Invalid.Errorf("the request has %d bytes, and the limit is %d", size, api.MaxRequest)
		} else if size < 0 {
			size = api.MaxRequest
		}
		done, err := admit(c, s.calls, 32+8*size>>10)
		if err != nil {
			return err
		}
		defer done()
		request, err := decode[Request](w, c.request)
		if err != nil {
			return err
		}
		result, err := serve(c, request)
		if err == nil {
			reply(w, http.StatusOK, result)
		}
		return err
	})
}

func decode[Request any](w http.ResponseWriter, r *http.Request) (request Request, err error) {
	control := http.NewResponseController(w)
	_ = control.SetReadDeadline(time.Now().Add(bodyTimeout))
	text, err := io.ReadAll(http.MaxBytesReader(w, r.Body, api.MaxRequest))
	if err == nil {
		_ = control.SetReadDeadline(time.Time{})
		err = api.Decode(text, &request)
	}
	if err != nil {
		return request, api.Invalid.Errorf("the request's body: %.200s", err.Error())
	}
	return request, nil
}

// admit takes a share of a budget.
func admit(ctx context.Context, budget *semaphore.Weighted, kib int64) (done func(), err error) {
	if !budget.TryAcquire(kib) {
		ctx, cancel := context.WithTimeout(ctx, queueTimeout)
		defer cancel()
		if budget.Acquire(ctx, kib) != nil {
			return nil, api.Unavailable.Errorf("the coordinator is overloaded; try again")
		}
	}
	return func() { budget.Release(kib) }, nil
}

// id is the request's id, which no other client can match. A request without one
// is never taken for a repeat.
func (c *call) id() *catalog.RequestID {
	given := c.request.Header.Get(api.HeaderRequestID)
	if given == "" {
		given = rand.Text()
	}
	sum := sha256.Sum256([]byte(c.who.Name + "\x00" + c.request.URL.Path + "\x00" + given))
	return new(catalog.RequestID(sum[:16]))
}
