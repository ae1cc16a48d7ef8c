package cheat

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"sync/atomic"
	"time"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

var errRefused = errors.New("not today")

// relay is the Proxy's backend. What it does not bend goes straight to the Client.
type relay struct {
	*nodeapi.Client
	as        *identity.Identity
	behaviour atomic.Pointer[Behaviour]
	observer  atomic.Pointer[func(nodeapi.Challenge)]
	revoked   sync.Map
}

func (r *relay) Admit(coordinator identity.Principal) error {
	if _, revoked := r.revoked.Load(coordinator.Name); revoked {
		return fmt.Errorf("%s is revoked", coordinator)
	}
	return nil
}

func (r *relay) Ping(ctx context.Context) (nodeapi.Info, error) {
	info, err := r.Client.Ping(ctx)
	info.Time = info.Time.Add(r.behaviour.Load().Skew)
	return info, err
}

// Revoke stops here, or the node might come to refuse the proxy itself.
func (r *relay) Revoke(_ context.Context, coordinators []string) error {
	for _, name := range coordinators {
		r.revoked.Store(name, true)
	}
	return nil
}

func (r *relay) Renew(ctx context.Context, der []byte) error {
	if err := r.Client.Renew(ctx, der); err != nil {
		return err
	}
	return r.as.Replace(der)
}

func (r *relay) Put(ctx context.Context, chunks []nodeapi.Chunk, pace *nodeapi.Pace, done func(int, error)) {
	b := r.behaviour.Load()
	var puts sync.WaitGroup
	for i, c := range chunks {
		switch b := b.of(c.ID); {
		case b.DropWrites:
			done(i, nil)
		case b.RefuseWrites:
			done(i, errRefused)
		default:
			puts.Go(func() { done(i, r.Client.Put(ctx, c.ID, c.Data, pace)) })
		}
	}
	puts.Wait()
}

func (r *relay) Upload(ctx context.Context, id nodeapi.ChunkID, pace *nodeapi.Pace, body io.Reader) error {
	if b := r.behaviour.Load().of(id); b.DropWrites {
		_, err := io.Copy(io.Discard, body)
		return err
	} else if b.RefuseWrites {
		return errRefused
	}
	u := r.Client.Upload(ctx, id, pace)
	defer u.Abort()
	if _, err := io.Copy(u, body); err != nil {
		return err
	}
	return u.Commit()
}

func (r *relay) Read(ctx context.Context, want nodeapi.Range, pace *nodeapi.Pace, w io.Writer) error {
	b := r.behaviour.Load().of(want.ID)
	switch b.Reads {
	case RefuseReads:
		return errRefused
	case MissingReads:
		return nodeapi.ErrMissing
	case StallReads:
		<-ctx.Done()
		return ctx.Err()
	}
	return r.copy(ctx, b, want, pace, w)
}

// copy writes a range to w as a node that behaves as b would have it.
func (r *relay) copy(ctx context.Context, b *Behaviour, want nodeapi.Range, pace *nodeapi.Pace, w io.Writer) error {
	body, err := r.Client.Read(ctx, want.ID, want.Length, want.Offset, want.Count, pace)
	if err != nil {
		return err
	}
	defer body.Close()
	step := int64(64 << 10)
	if b.Trickle > 0 {
		step = 1 << 10
	}
	buffer := make([]byte, min(step, want.Count))
	for at, end := want.Offset, want.Offset+want.Count; at < end; at += step {
		part := buffer[:min(step, end-at)]
		if _, err := io.ReadFull(body, part); err != nil {
			return err
		}
		for i := max(b.kept(want.Length)-at, 0); i < int64(len(part)); i++ {
			part[i] = ^part[i] // zeros would be right once in 256 times
		}
		for i := 0; b.Reads == CorruptReads && i < len(part); i += 1 << 10 {
			part[i] ^= 1
		}
		if err := pause(ctx, b.Trickle); err != nil {
			return err
		}
		if _, err := w.Write(part); err != nil {
			return err
		}
	}
	return nil
}

func pause(ctx context.Context, d time.Duration) error {
	if d > 0 {
		select {
		case <-time.After(d):
		case <-ctx.Done():
		}
	}
	return ctx.Err()
}

func (r *relay) Challenge(ctx context.Context, challenges []nodeapi.Challenge, pace nodeapi.Pace, answer func(int, nodeapi.Answer)) {
	if see := *r.observer.Load(); see != nil {
		for _, c := range challenges {
			see(c)
		}
	}
	b := r.behaviour.Load()
	if b.Stall {
		<-ctx.Done()
		return
	}
	// If the node is down, its challenges go unanswered here too.
	honest, _, err := r.Client.Challenge(ctx, challenges, pace)
	for i := 0; b.Unasked && i < 8; i++ {
		answer(len(challenges)+i, answered(uint64(i)))
	}
	for i, c := range challenges {
		if pause(ctx, b.Trickle) != nil {
			return
		}
		if err != nil && honest[i].Outcome == nodeapi.NoAnswer {
			answer(i, honest[i])
		} else {
			answer(i, r.bend(ctx, b.of(c.ID), c, honest[i]))
		}
	}
	for i := 0; b.Flood && ctx.Err() == nil; i++ {
		answer(i%nodeapi.MaxBatch, answered(uint64(i)))
	}
}

func (r *relay) bend(ctx context.Context, b *Behaviour, c nodeapi.Challenge, honest nodeapi.Answer) nodeapi.Answer {
	a := honest
	if b.kept(c.Length) < c.Length && a.Outcome == nodeapi.Answered {
		h := fingerprint.New(c.Family, c.Point)
		if r.copy(ctx, &Behaviour{Keep: b.Keep}, nodeapi.Range{ID: c.ID, Length: c.Length, Count: c.Length}, &nodeapi.Pace{}, h) != nil {
			return nodeapi.Answer{}
		}
		a.Value = h.Sum64()
	}
	if b.Challenge != nil {
		return b.Challenge(c, a)
	}
	return a
}
