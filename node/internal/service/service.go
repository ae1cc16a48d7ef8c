// Package service joins a node's store, prover and pacer into the backend of
// the node protocol, and counts what they do.
package service

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"math/rand/v2"
	"time"

	"golang.org/x/time/rate"

	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/pace"
	"github.com/holdfast/holdfast/node/internal/prover"
	"github.com/holdfast/holdfast/node/internal/store"
)

// Service is an honest nodeapi.Backend.
type Service struct {
	*Revoked
	id            *identity.Identity
	zone, address string
	started       uint64
	store         *store.Store
	prover        *prover.Prover
	pacer         *pace.Pacer
	metrics       *metrics
	log           *slog.Logger
	warn          rate.Sometimes
}

// New serves the chunks in s.
func New(id *identity.Identity, zone, address string, s *store.Store, revoked *Revoked, log *slog.Logger) *Service {
	pacer := pace.New()
	return &Service{
		Revoked: revoked, id: id, zone: zone, address: address, started: rand.Uint64(),
		store: s, prover: prover.New(s), pacer: pacer,
		metrics: newMetrics(id, s, pacer), log: log, warn: rate.Sometimes{First: 10, Interval: 10 * time.Second},
	}
}

// done counts an operation, and logs failures at a rate that a dying disk cannot flood.
func (s *Service) done(ctx context.Context, op operation, err error) error {
	result := resultFailed
	switch {
	case err == nil:
		result = resultOK
	case errors.Is(err, nodeapi.ErrMissing):
		result = resultMissing
	case errors.Is(err, nodeapi.ErrFull):
		result = resultFull
	case ctx.Err() != nil:
		result = resultAbandoned
	}
	s.metrics.operations[op][result].Inc()
	if result == resultFailed || result == resultFull {
		s.warn.Do(func() { s.log.Warn("a request failed", "operation", op.String(), "error", err) })
	}
	return err
}

// Ping implements nodeapi.Backend.
func (s *Service) Ping(context.Context) (nodeapi.Info, error) {
	u := s.store.Usage()
	return nodeapi.Info{Zone: s.zone, Address: s.address, Free: u.Free, Capacity: u.Capacity, Used: u.Used, Trash: u.Trash, Time: time.Now(), Started: s.started}, nil
}

// Put implements nodeapi.Backend.
func (s *Service) Put(ctx context.Context, chunks []nodeapi.Chunk, p *nodeapi.Pace, done func(int, error)) {
	var total int64
	for _, c := range chunks {
		total += int64(len(c.Data))
	}
	if err := s.pacer.Flow(p).Take(ctx, total); err != nil {
		for i := range chunks {
			done(i, s.done(ctx, opPut, err))
		}
		return
	}
	s.metrics.received.of(p).Add(float64(total))
	for i, err := range s.store.Put(chunks) {
		done(i, s.done(ctx, opPut, err))
	}
}

// Upload implements nodeapi.Backend.
func (s *Service) Upload(ctx context.Context, id nodeapi.ChunkID, p *nodeapi.Pace, body io.Reader) error {
	flow, received := s.pacer.Flow(p), s.metrics.received.of(p)
	return s.done(ctx, opUpload, s.store.Upload(id, ioFunc(func(b []byte) (int, error) {
		n, err := body.Read(b[:flow.Step(len(b))])
		received.Add(float64(n))
		if err := flow.Take(ctx, int64(n)); err != nil {
			return 0, err
		}
		return n, err
	})))
}

// Read implements nodeapi.Backend.
func (s *Service) Read(ctx context.Context, r nodeapi.Range, p *nodeapi.Pace, w io.Writer) error {
	sent := s.metrics.sent.of(p)
	return s.done(ctx, opRead, s.prover.Read(ctx, r, s.pacer.Flow(p), ioFunc(func(b []byte) (int, error) {
		n, err := w.Write(b)
		sent.Add(float64(n))
		return n, err
	})))
}

// ioFunc makes a function a reader or a writer.
type ioFunc func([]byte) (int, error)

func (f ioFunc) Read(b []byte) (int, error)  { return f(b) }
func (f ioFunc) Write(b []byte) (int, error) { return f(b) }

// Challenge implements nodeapi.Backend.
func (s *Service) Challenge(ctx context.Context, challenges []nodeapi.Challenge, p nodeapi.Pace, answer func(int, nodeapi.Answer)) {
	s.prover.Challenge(ctx, challenges, s.pacer.Flow(&p), func(i int, a nodeapi.Answer) {
		result := resultAbandoned
		switch {
		case a.Outcome == nodeapi.Answered:
			result = resultOK
			s.metrics.hashed.Add(float64(challenges[i].Length))
		case a.Outcome == nodeapi.Missing:
			result = resultMissing
		case ctx.Err() == nil:
			result = resultFailed
		}
		s.metrics.operations[opChallenge][result].Inc()
		answer(i, a)
	})
}

// Inventory implements nodeapi.Backend.
func (s *Service) Inventory(ctx context.Context, after *nodeapi.ChunkID) ([]nodeapi.Entry, bool, error) {
	entries, more := s.store.Inventory(after, nodeapi.MaxBatch)
	return entries, more, s.done(ctx, opInventory, nil)
}

// Trash implements nodeapi.Backend.
func (s *Service) Trash(ctx context.Context, ids []nodeapi.ChunkID) error {
	return s.done(ctx, opTrash, s.store.Trash(ctx, ids))
}

// Untrash implements nodeapi.Backend.
func (s *Service) Untrash(ctx context.Context, ids []nodeapi.ChunkID) error {
	return s.done(ctx, opUntrash, s.store.Untrash(ids))
}

// Purge implements nodeapi.Backend.
func (s *Service) Purge(ctx context.Context, olderThan time.Duration) error {
	return s.done(ctx, opPurge, s.store.Purge(ctx, olderThan))
}

// Renew implements nodeapi.Backend.
func (s *Service) Renew(_ context.Context, der []byte) error {
	if err := s.id.Replace(der); err != nil {
		return err
	}
	s.log.Info("installed a renewed certificate", "expires", s.id.Certificate().NotAfter)
	return nil
}
