package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/credentials"
	"golang.org/x/sync/errgroup"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
)

const region = "us-east-1"

// store is one way to reach objects.
type store interface {
	create(ctx context.Context, bucket string) error
	put(ctx context.Context, bucket, key string, data []byte) error
	get(ctx context.Context, bucket, key string) (io.ReadCloser, error)
	// scan checks every byte of a bucket, which holds that many objects of that size.
	scan(ctx context.Context, bucket string, objects, size int) (scanned, error)
	// drop deletes a bucket with its objects, and frees their space.
	drop(ctx context.Context, bucket string) error
}

// scanned is what a round or a deep scan covered. Only a round counts chunks and traffic.
type scanned struct{ stored, chunks, traffic int64 }

// keyOf scatters the keys, so that they do not arrive in the catalog's order.
func keyOf(i int) string { return fmt.Sprintf("%08x", uint32(i)*2654435761) }

// each calls do with every number below n, from that many workers.
func each(ctx context.Context, n, workers int, do func(ctx context.Context, worker, i int) error) error {
	var next atomic.Int64
	group, ctx := errgroup.WithContext(ctx)
	for worker := range workers {
		group.Go(func() error {
			for i := int(next.Add(1)) - 1; i < n && ctx.Err() == nil; i = int(next.Add(1)) - 1 {
				if err := do(ctx, worker, i); err != nil {
					return err
				}
			}
			return ctx.Err()
		})
	}
	return group.Wait()
}

type nativeStore struct{ *cluster }

func (s nativeStore) create(ctx context.Context, bucket string) error {
	return s.client.CreateBucket(ctx, bucket)
}

func (s nativeStore) put(ctx context.Context, bucket, key string, data []byte) error {
	_, err := s.client.Put(ctx, bucket+"/"+key, bytes.NewReader(data), client.PutOptions{})
	return err
}

func (s nativeStore) get(ctx context.Context, bucket, key string) (io.ReadCloser, error) {
	return s.client.Get(ctx, bucket+"/"+key, client.GetOptions{})
}

func (s nativeStore) scan(ctx context.Context, bucket string, objects, _ int) (scanned, error) {
	r, err := s.cleanRound(ctx, bucket, objects)
	return scanned{r.BytesChecked, chunksOf(r), r.BytesTransferred}, err
}

func (s nativeStore) drop(ctx context.Context, bucket string) error {
	for more := true; more; {
		page, err := s.client.List(ctx, bucket, client.ListOptions{})
		if err == nil {
			err = each(ctx, len(page.Objects), 64, func(ctx context.Context, _, i int) error {
				return s.client.Delete(ctx, page.Objects[i].Name, client.Condition{})
			})
		}
		if err != nil {
			return err
		}
		more = page.Next != ""
	}
	if err := s.client.DeleteBucket(ctx, bucket); err != nil {
		return err
	}
	_, err := link.Call(ctx, s.Conn(), api.Reclaim, api.ReclaimRequest{EmptyTrash: true})
	return err
}

// s3Store uses minio-go at its cheapest: one part, an unsigned payload, no checksum.
type s3Store struct {
	core      *minio.Core
	transport *http.Transport
}

func newS3(address, access, secret string) (*s3Store, error) {
	transport := &http.Transport{MaxIdleConnsPerHost: 256, DisableCompression: true}
	core, err := minio.NewCore(address, &minio.Options{Creds: credentials.NewStaticV4(access, secret, ""), Region: region, Transport: transport})
	return &s3Store{core, transport}, err
}

func (s *s3Store) create(ctx context.Context, bucket string) error {
	return s.core.MakeBucket(ctx, bucket, minio.MakeBucketOptions{})
}

func (s *s3Store) put(ctx context.Context, bucket, key string, data []byte) error {
	_, err := s.core.PutObject(ctx, bucket, key, bytes.NewReader(data), int64(len(data)), "", "", minio.PutObjectOptions{DisableContentSha256: true})
	return err
}

func (s *s3Store) get(ctx context.Context, bucket, key string) (io.ReadCloser, error) {
	body, _, _, err := s.core.GetObject(ctx, bucket, key, minio.GetObjectOptions{})
	return body, err
}

// gatewayStore moves objects through S3, and leaves the rest to the native client.
type gatewayStore struct {
	*s3Store
	native nativeStore
}

func (s gatewayStore) scan(ctx context.Context, bucket string, objects, size int) (scanned, error) {
	return s.native.scan(ctx, bucket, objects, size)
}

func (s gatewayStore) drop(ctx context.Context, bucket string) error {
	return s.native.drop(ctx, bucket)
}
