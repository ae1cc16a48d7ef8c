package objects

import (
	"context"
	"crypto/rand"
	"io"
	"maps"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/transfer"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/proof"
)

const (
	maxClaims = 1024
	claimLife = time.Hour
)

// claim is a challenge that a client has yet to answer.
type claim struct {
	caller    string
	request   api.PutRequest
	source    api.GetRequest
	challenge proof.Ownership
	made      time.Time
}

type claims struct {
	mu   sync.Mutex
	open map[string]claim
}

func declined() error { return api.NotFound.Errorf("the content must be uploaded") }

// Claim challenges a client that says it has content which the cluster has too.
func (s *Store) Claim(ctx context.Context, caller string, request api.ClaimRequest) (api.ClaimChallenge, error) {
	view, err := s.catalog.Read(ctx)
	if err != nil {
		return api.ClaimChallenge{}, err
	}
	dedups := func(name string) bool {
		b, err := view.Bucket(api.BucketOf(name))
		return err == nil && b.Dedup
	}
	for o := range view.WithDigest(string(request.SHA256)) {
		if !dedups(request.Name) {
			break
		}
		if dedups(o.Name) && view.Intact(o) {
			c := claim{caller, request.PutRequest, api.GetRequest{Name: o.Name, Revision: o.Revision}, proof.NewOwnership(), time.Now()}
			return s.claims.add(c)
		}
	}
	return api.ClaimChallenge{}, declined()
}

func (cs *claims) add(c claim) (api.ClaimChallenge, error) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	maps.DeleteFunc(cs.open, func(_ string, c claim) bool { return time.Since(c.made) > claimLife })
	if len(cs.open) == maxClaims {
		return api.ClaimChallenge{}, declined()
	} else if cs.open == nil {
		cs.open = map[string]claim{}
	}
	id := rand.Text()
	cs.open[id] = c
	return api.ClaimChallenge{Claim: id, Point: c.challenge.Point}, nil
}

// take returns a claim once, to the client that made it.
func (cs *claims) take(id, caller string) (claim, bool) {
	cs.mu.Lock()
	defer cs.mu.Unlock()
	c, ok := cs.open[id]
	if !ok || c.caller != caller {
		return c, false
	}
	delete(cs.open, id)
	return c, time.Since(c.made) <= claimLife
}

// Prove links the client's name to the content if its answer is right, and if
// every chunk of the content verifies now. Otherwise it asks for the upload.
func (s *Store) Prove(ctx context.Context, id *catalog.RequestID, caller string, p api.ClaimProof) (api.Object, error) {
	c, ok := s.claims.take(p.Claim, caller)
	if !ok {
		// An earlier attempt may have taken the claim. A link from nothing gets its
		// outcome, or else is declined for good before the client turns to an upload.
		result, err := s.catalog.Propose(ctx, &catalog.Command{ID: id, Copy: &catalog.Copy{Link: true}})
		return Written("", api.Attributes{}, result), err
	}
	attributes := api.WithHeaders(c.request.Attributes, p.Headers)
	if err := api.CheckAttributes(attributes); err != nil {
		return api.Object{}, err
	}
	reading, err := s.Open(ctx, c.source)
	if err != nil || reading.Length != p.Length || reading.Object.CRC32C != p.CRC32C || s.verify(ctx, reading.stripes) != nil {
		return api.Object{}, declined()
	}
	if want, err := answer(ctx, c.challenge, reading); err != nil || want != (proof.Answer{Length: p.Length, Value: p.Value}) {
		return api.Object{}, declined()
	}
	result, err := s.catalog.Propose(ctx, &catalog.Command{ID: id, Copy: &catalog.Copy{
		From: c.source.Name, Revision: c.source.Revision, To: c.request.Name, Guard: guard(c.request),
		Link: true, Attributes: catalog.Keep(attributes), ETag: p.ETag,
	}})
	return Written(c.request.Name, attributes, result), err
}

func (s *Store) verify(ctx context.Context, stripes []*catalog.Stripe) error {
	for _, st := range stripes {
		done, err := s.mover.Admit(ctx, st)
		if err != nil {
			return err
		}
		var checks errgroup.Group
		for position, c := range st.Chunks {
			checks.Go(func() error {
				if !c.Usable() {
					return declined()
				}
				err := s.mover.Verify(ctx, st, position)
				s.mover.Report(st, position, transfer.FaultOf(err))
				return err
			})
		}
		err = checks.Wait()
		if done(); err != nil {
			return err
		}
	}
	return nil
}

func answer(ctx context.Context, challenge proof.Ownership, reading *Reading) (proof.Answer, error) {
	r, w := io.Pipe()
	var streaming sync.WaitGroup
	defer streaming.Wait()
	defer r.Close()
	streaming.Go(func() { w.CloseWithError(reading.Stream(ctx, w)) })
	return challenge.Answer(r)
}
