package service

import (
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"

	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/pace"
	"github.com/holdfast/holdfast/node/internal/store"
)

type operation int

const (
	opPut operation = iota
	opUpload
	opRead
	opChallenge
	opInventory
	opTrash
	opUntrash
	opPurge
	operations
)

func (o operation) String() string {
	return [operations]string{"put", "upload", "read", "challenge", "inventory", "trash", "untrash", "purge"}[o]
}

type result int

const (
	resultOK result = iota
	resultMissing
	resultFull
	resultFailed
	resultAbandoned
	results
)

func (r result) String() string {
	return [results]string{"ok", "missing", "full", "failed", "abandoned"}[r]
}

type metrics struct {
	registry       *prometheus.Registry
	operations     [operations][results]prometheus.Counter
	received, sent traffic
	hashed         prometheus.Counter
}

type traffic struct{ user, background prometheus.Counter }

func (t traffic) of(p *nodeapi.Pace) prometheus.Counter {
	if p == nil {
		return t.user
	}
	return t.background
}

// Registry holds the node's metrics. Gathering them never waits for the disk.
func (s *Service) Registry() *prometheus.Registry { return s.metrics.registry }

func newMetrics(id *identity.Identity, s *store.Store, pacer *pace.Pacer) *metrics {
	m := &metrics{registry: prometheus.NewRegistry()}
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	add := promauto.With(m.registry)
	counter := func(name, help string) prometheus.CounterOpts {
		return prometheus.CounterOpts{Name: "holdfast_node_" + name, Help: help}
	}
	gauge := func(name, help string, value func() int64) {
		add.NewGaugeFunc(prometheus.GaugeOpts{Name: "holdfast_node_" + name, Help: help}, func() float64 { return float64(value()) })
	}
	bytes := func(name, help string) traffic {
		v := add.NewCounterVec(counter(name, help), []string{"class"})
		return traffic{v.WithLabelValues("user"), v.WithLabelValues("background")}
	}

	byResult := add.NewCounterVec(counter("operations_total", "Operations by result. Puts, reads and challenges count per chunk."), []string{"operation", "result"})
	for op := range operations {
		for r := range results {
			m.operations[op][r] = byResult.WithLabelValues(op.String(), r.String())
		}
	}
	m.received = bytes("received_bytes_total", "Bytes of chunks received.")
	m.sent = bytes("sent_bytes_total", "Bytes of chunks sent.")
	m.hashed = add.NewCounter(counter("hashed_bytes_total", "Bytes of chunks hashed to answer challenges."))
	add.NewCounterFunc(counter("paced_seconds_total", "Time that background requests waited for the rate cap."), func() float64 { return pacer.Waited().Seconds() })
	gauge("free_bytes", "Room for more chunks.", func() int64 { return s.Usage().Free })
	gauge("capacity_bytes", "Room for chunks in all.", func() int64 { return s.Usage().Capacity })
	gauge("used_bytes", "Bytes of chunks, with the trash.", func() int64 { return s.Usage().Used })
	gauge("trash_bytes", "Bytes of chunks in the trash.", func() int64 { return s.Usage().Trash })
	gauge("chunks", "Chunks held, with the trash.", func() int64 { return int64(s.Usage().Chunks) })
	gauge("packs", "Files that hold small chunks.", func() int64 { return int64(s.Usage().Packs) })
	gauge("certificate_expiry_timestamp_seconds", "When the node's certificate expires.", func() int64 { return id.Certificate().NotAfter.Unix() })
	return m
}
