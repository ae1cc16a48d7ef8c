package watch

import (
	"errors"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/prometheus/client_golang/prometheus"
)

func TestServe(t *testing.T) {
	registry := prometheus.NewRegistry()
	registry.MustRegister(prometheus.NewGauge(prometheus.GaugeOpts{Name: "sample", Help: "A sample."}))
	var ready atomic.Bool
	s, err := Serve("127.0.0.1:0", registry, func() error {
		if ready.Load() {
			return nil
		}
		return errors.New("no leader")
	})
	if err != nil {
		t.Fatal(err)
	}
	defer s.Close()
	expect := func(path string, status int, text string) {
		t.Helper()
		reply, err := http.Get("http://" + s.http.Addr + path)
		if err != nil {
			t.Fatal(err)
		}
		defer reply.Body.Close()
		if body, _ := io.ReadAll(reply.Body); reply.StatusCode != status || !strings.Contains(string(body), text) {
			t.Errorf("%s: %s %q", path, reply.Status, body)
		}
	}
	expect("/metrics", http.StatusOK, "sample 0")
	expect("/healthz", http.StatusOK, "ok")
	expect("/readyz", http.StatusServiceUnavailable, "no leader")
	ready.Store(true)
	expect("/readyz", http.StatusOK, "ok")
	if _, err := Serve(s.http.Addr, registry, nil); err == nil {
		t.Error("listened on an address that is taken")
	}
}

func TestNoAddress(t *testing.T) {
	s, err := Serve("", nil, nil)
	if err != nil || s.http != nil || s.Close() != nil {
		t.Error(s, err)
	}
}
