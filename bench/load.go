package main

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"strings"
	"time"
)

// load is a set of objects of one size, the same for every contender.
type load struct {
	name                   string
	objects, size, workers int
	data                   []byte
	buffers                [][]byte // one for each worker
}

func randomBytes(n int) []byte {
	data := make([]byte, n)
	_, _ = rand.Read(data)
	return data
}

func newLoad(name string, objects, size, workers int) load {
	l := load{name: name, objects: objects, size: size, workers: workers, data: randomBytes(size + 8*objects)}
	for range workers {
		l.buffers = append(l.buffers, make([]byte, min(size+1, 256<<10)))
	}
	return l
}

// object is a window on the data, so that no two are equal.
func (l load) object(i int) []byte { return l.data[8*i:][:l.size] }

func (l load) putAll(ctx context.Context, s store, bucket string) error {
	return each(ctx, l.objects, l.workers, func(ctx context.Context, _, i int) error {
		return s.put(ctx, bucket, keyOf(i), l.object(i))
	})
}

func (l load) getAll(ctx context.Context, s store, bucket string) error {
	return each(ctx, l.objects, l.workers, func(ctx context.Context, worker, i int) error {
		return l.get(ctx, s, bucket, worker, i)
	})
}

// get reads an object, and checks its length and the start of each piece.
// To compare every byte would slow the reader.
func (l load) get(ctx context.Context, s store, bucket string, worker, i int) error {
	r, err := s.get(ctx, bucket, keyOf(i))
	if err != nil {
		return err
	}
	defer r.Close()
	for want, buffer := l.object(i), l.buffers[worker]; ; {
		n, err := r.Read(buffer)
		end := errors.Is(err, io.EOF)
		if err != nil && !end {
			return err
		}
		if n > len(want) || end && n < len(want) || !bytes.HasPrefix(want, buffer[:min(n, 64)]) {
			return fmt.Errorf("%s/%s came back changed", bucket, keyOf(i))
		}
		if want = want[n:]; end {
			return nil
		}
	}
}

// buckets are those that one piece of work made.
type buckets []func(context.Context) error

// create takes a random name, so that it meets none of the peer's own buckets.
func (b *buckets) create(ctx context.Context, s store) (string, error) {
	name := "bench-" + strings.ToLower(rand.Text()[:10])
	if err := s.create(ctx, name); err != nil {
		return "", err
	}
	*b = append(*b, func(ctx context.Context) error { return s.drop(ctx, name) })
	return name, nil
}

// drop runs even after an interrupt, since the peer outlives this program.
func (b *buckets) drop(ctx context.Context) (err error) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), 2*time.Minute)
	defer cancel()
	for _, drop := range *b {
		err = errors.Join(err, drop(ctx))
	}
	return err
}
