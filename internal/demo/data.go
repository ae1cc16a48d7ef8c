package demo

import (
	"bytes"
	"context"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
)

const (
	// ownFile is the size from which a node keeps a chunk in a file of its own.
	ownFile = 64 << 10
	// minShared is the fewest stripes that can show a group.
	minShared   = 3
	fillerSize  = 512 << 10
	mostFillers = 100
)

// stripe is a stripe with the object that it belongs to.
type stripe struct {
	api.Stripe
	object string
}

func (s stripe) on(node string) bool {
	return slices.ContainsFunc(s.Chunks, func(c api.Chunk) bool { return c.Node == node })
}

// each runs do on several files at once, until one fails.
func each(ctx context.Context, files []*file, do func(context.Context, int, *file) error) error {
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(16)
	for i, f := range files {
		if running.Err() == nil {
			group.Go(func() error { return do(running, i, f) })
		}
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return context.Cause(ctx)
}

// store hashes the bytes as they go by, since the file may change afterwards.
func (s *story) store(ctx context.Context, _ int, f *file) error {
	r, err := f.open()
	if err != nil {
		return err
	}
	defer r.Close()
	sum := sha256.New()
	o, err := s.client.Put(ctx, f.name, io.TeeReader(r, sum), client.PutOptions{})
	f.size, f.sum = o.Size, [sha256.Size]byte(sum.Sum(nil))
	return err
}

func (s *story) readBack(ctx context.Context, _ int, f *file) error {
	r, err := s.client.Get(ctx, f.name, client.GetOptions{})
	if err != nil {
		return err
	}
	defer r.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, r); err != nil {
		return err
	}
	if !bytes.Equal(sum.Sum(nil), f.sum[:]) {
		return fmt.Errorf("%s came back with other bytes than were stored", f.name)
	}
	return nil
}

// survey asks the catalog where the chunks of some files are.
func (s *story) survey(ctx context.Context, files []*file) ([]stripe, error) {
	found := make([][]stripe, len(files))
	err := each(ctx, files, func(ctx context.Context, i int, f *file) error {
		detail, err := link.Call(ctx, s.cluster.Conn(), api.Inspect, api.Name{Name: f.name})
		for _, st := range detail.Stripes {
			found[i] = append(found[i], stripe{st, f.name})
		}
		return err
	})
	return slices.Concat(found...), err
}

// fill adds objects of random bytes until there is a chunk with a file of its
// own, to damage, and the colluders share enough stripes to count as a group.
func (s *story) fill(ctx context.Context) (added int, err error) {
	for ; shared(s.stripes, s.colluders) < minShared || largest(s.stripes).Chunks[0].Size < ownFile; added++ {
		if added == mostFillers {
			return added, errors.New("the colluders are never given a stripe together")
		}
		f := s.data.take(fmt.Sprintf("random-%d", added+1), fillerSize, func() (io.ReadCloser, error) {
			return io.NopCloser(io.LimitReader(rand.Reader, fillerSize)), nil
		})
		if err := s.store(ctx, 0, f); err != nil {
			return added, err
		}
		stripes, err := s.survey(ctx, []*file{f})
		if err != nil {
			return added, err
		}
		s.stripes = append(s.stripes, stripes...)
	}
	return added, nil
}

// shared counts the stripes in which all the nodes hold a chunk.
func shared(stripes []stripe, nodes []string) (count int) {
	for _, s := range stripes {
		if !slices.ContainsFunc(nodes, func(node string) bool { return !s.on(node) }) {
			count++
		}
	}
	return count
}

func largest(stripes []stripe) stripe {
	return slices.MaxFunc(stripes, func(a, b stripe) int { return int(a.Size - b.Size) })
}
