// Package objects is the data path: it turns a stream into committed stripes, and
// stripes back into a stream. Any coordinator serves it.
package objects

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"hash"
	"io"
	"log/slog"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/coordinator/internal/leases"
	"github.com/holdfast/holdfast/coordinator/internal/transfer"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/step"
)

// maxStripes bounds one put's entry in the log. Stripes end early when a node
// fails, so it is twice what api.MaxPut needs.
const maxStripes = 8192

// Store is safe for concurrent use.
type Store struct {
	catalog *consensus.Log
	log     *slog.Logger
	leases  *leases.Keeper
	mover   *transfer.Mover
	claims  claims
}

// New returns a store.
func New(c *consensus.Log, keeper *leases.Keeper, mover *transfer.Mover, log *slog.Logger) *Store {
	return &Store{catalog: c, log: log, leases: keeper, mover: mover}
}

// Body is the content of a put.
type Body interface {
	io.Reader
	// End returns what the writer said of the content, once it has all been read.
	End() (api.PutEnd, error)
}

// Put stores an object or a part. Whatever goes wrong, it deletes nothing: the
// commit may have happened, and chunks without one go when their lease has ended.
func (s *Store) Put(ctx context.Context, id *catalog.RequestID, request api.PutRequest, body Body) (api.Object, error) {
	if err := s.admit(ctx, id, request); err != nil {
		return api.Object{}, err
	}
	lease, err := s.leases.Acquire(ctx)
	if err != nil {
		return api.Object{}, err
	}
	defer lease.Release()
	step.PutLeased.Reach(s.log)

	content := &summer{r: body}
	if b, err := s.catalog.View().Bucket(api.BucketOf(request.Name)); err == nil && b.Dedup && request.Upload == "" {
		content.digest = sha256.New()
	}
	put := &catalog.Put{Guard: guard(request), Upload: request.Upload, Part: request.Part}
	for !content.ended {
		// Asked before every stripe, since the catalog does not remember for long.
		if earlier, done := s.catalog.View().Outcome(*id); done {
			return repeat(request, body, earlier)
		}
		st, err := s.mover.Write(ctx, lease, content)
		if errors.Is(err, api.TooFewNodes) {
			// If it is this coordinator that is cut off, the client should try another.
			_, cutOff := s.catalog.Read(ctx)
			err = cmp.Or(cutOff, err)
		}
		if err != nil {
			return api.Object{}, err
		} else if st == nil {
			break
		}
		step.PutWritten.Reach(s.log)
		if put.Stripes = append(put.Stripes, st); len(put.Stripes) > maxStripes || content.size > api.MaxPut {
			return api.Object{}, api.Invalid.Errorf("one put holds at most 1 TiB in %d stripes; use a multipart upload", maxStripes)
		}
	}

	end, err := body.End()
	if err != nil {
		return api.Object{}, err
	}
	if end.CRC32C != content.crc {
		return api.Object{}, api.BadChecksum.Errorf("the bytes arrived with CRC-32C %08x, and were sent with %08x; nothing was stored", content.crc, end.CRC32C)
	}
	attributes := api.WithHeaders(request.Attributes, end.Headers)
	if err := api.CheckAttributes(attributes); err != nil {
		return api.Object{}, err
	}
	put.Object = &catalog.Object{Name: request.Name, Size: content.size, CRC: content.crc, ETag: end.ETag, Attributes: catalog.Keep(attributes)}
	if content.digest != nil && content.size >= api.MinDedup {
		put.Object.Digest = string(content.digest.Sum(nil))
	}
	result, err := s.catalog.Propose(ctx, &catalog.Command{ID: id, Put: put})
	if err != nil {
		return api.Object{}, err
	}
	step.PutCommitted.Reach(s.log)
	return Written(request.Name, attributes, result), nil
}

func guard(r api.PutRequest) catalog.Guard {
	return catalog.Guard{If: r.If, ExistingBucket: r.ExistingBucket}
}

// Written describes the object that a command wrote.
func Written(name string, attributes api.Attributes, r catalog.Result) api.Object {
	if r.Object == nil {
		return api.Object{}
	}
	o := *r.Object
	o.Name, o.Revision, o.Modified, o.Attributes = name, r.Index, r.Time, &attributes
	return o.Describe()
}

// admit spares a put that is bound to fail its upload. Only a current view may
// refuse. Conditions are left to the commit, since an earlier attempt may still be
// on its way.
func (s *Store) admit(ctx context.Context, id *catalog.RequestID, r api.PutRequest) error {
	check := func(view *catalog.State) (err error) {
		if _, done := view.Outcome(*id); done {
			return nil
		}
		if r.Upload != "" {
			_, err = view.Upload(r.Name, r.Upload)
		} else {
			err = view.Allows(r.Name, catalog.Guard{ExistingBucket: r.ExistingBucket})
		}
		return cmp.Or(err, s.catalog.Room(view))
	}
	if check(s.catalog.View()) == nil {
		return nil
	}
	view, err := s.catalog.Read(ctx)
	if err != nil {
		return err
	}
	return check(view)
}

// repeat answers a put that an earlier attempt has settled. It reads the body all
// the same, so that the client can compare what it sent with what was stored.
func repeat(request api.PutRequest, body Body, earlier catalog.Result) (api.Object, error) {
	if _, err := io.Copy(io.Discard, body); err != nil {
		return api.Object{}, err
	}
	return Written(request.Name, request.Attributes, earlier), earlier.Err()
}

// summer measures what is read through it.
type summer struct {
	r      io.Reader
	size   int64
	crc    uint32
	digest hash.Hash
	ended  bool
}

func (s *summer) Read(p []byte) (int, error) {
	if s.ended {
		return 0, io.EOF
	}
	n, err := s.r.Read(p)
	s.size, s.crc, s.ended = s.size+int64(n), api.UpdateCRC(s.crc, p[:n]), err == io.EOF
	if s.digest != nil {
		s.digest.Write(p[:n])
	}
	return n, err
}
