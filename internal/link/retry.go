package link

import (
	"context"
	"crypto/rand"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"

	"github.com/holdfast/holdfast/internal/api"
)

const (
	// patience is how long a call outlasts coordinators that have no leader.
	patience = 30 * time.Second
	// absentPatience is how long it goes on when none answers at all.
	absentPatience = 5 * time.Second
)

// Build makes one attempt's request to the coordinator at the URL base. Its
// error ends the call.
type Build func(ctx context.Context, base string) (*http.Request, error)

// Do sends a request until a coordinator gives a definite reply, and passes a
// success to accept, which owns the body. An error with the code
// api.Unavailable, from a coordinator or from accept, leads to another attempt,
// and so does api.SlowDown.
func (c *Conn) Do(ctx context.Context, build Build, accept func(*http.Response) error) error {
	id := rand.Text()
	var firstFailure, firstHeld time.Time
	var held error           // the last refusal for the rate
	var told, previous error // the last refusal in a coordinator's own words; the last failure
	unsure := false          // an attempt may have arrived, and its outcome is not known
	for attempts, failures, rejections := 1, 0, 0; ; attempts++ {
		address, known := c.next()
		attempt := c.watch(ctx, address)
		req, err := build(attempt.ctx, "https://"+address)
		if err != nil {
			attempt.end()
			return errors.Join(previous, err)
		}
		req.Header.Set(api.HeaderRequestID, id)
		answered, err := c.exchange(attempt, req, accept)
		switch {
		case err == nil:
			c.renew(ctx)
			return nil
		case ctx.Err() != nil:
			return errors.Join(context.Cause(ctx), told, qualify(held, true))
		case answered && errors.Is(err, api.SlowDown):
			// The coordinator is well, so the call stays with it, and the others
			// get their turns anew if it fails.
			failures, firstFailure = 0, time.Time{}
			if held == nil {
				firstHeld = time.Now()
			}
			if held = err; time.Since(firstHeld) > patience {
				return qualify(err, unsure)
			} else if !backOff(ctx, attempts) {
				return errors.Join(context.Cause(ctx), qualify(err, unsure))
			}
			continue
		case answered && !errors.Is(err, api.Unavailable):
			return qualify(err, unsure)
		case answered:
			told, unsure = err, true
		case rejected(err):
			if rejections++; rejections >= known {
				return api.Denied.Errorf("coordinator at %s: %v; is this credential for this cluster and still valid, and are both clocks right?", address, err)
			}
			err = api.Unavailable.Errorf("coordinator at %s: %v", address, err)
		default:
			var op *net.OpError
			unsure = unsure || !errors.As(err, &op) || op.Op != "dial"
			err = api.Unavailable.Errorf("no coordinator answers; the one at %s: %v", address, err)
		}
		previous = err
		c.demote(address)
		if firstFailure.IsZero() {
			firstFailure = time.Now()
		}
		if failures++; failures%known != 0 {
			continue
		}
		if waited := time.Since(firstFailure); told == nil && (c.pinned || waited > absentPatience) {
			return err
		} else if told != nil && (c.pinned || waited > patience) {
			return told
		}
		if !backOff(ctx, attempts) {
			return errors.Join(context.Cause(ctx), err)
		}
	}
}

// backOff waits longer after more attempts, and reports whether ctx still lasts.
func backOff(ctx context.Context, attempts int) bool {
	select {
	case <-time.After(min(time.Duration(attempts)*10*time.Millisecond, 250*time.Millisecond)):
		return true
	case <-ctx.Done():
		return false
	}
}

// qualify keeps a refusal from passing for the outcome of an earlier attempt, if
// it was given without a look at the request's id.
func qualify(err error, unsure bool) error {
	for _, code := range []api.Code{api.TooFewNodes, api.Full, api.BadChecksum, api.Denied, api.SlowDown} {
		if unsure && errors.Is(err, code) {
			return fmt.Errorf("%w; %w", err, api.Unavailable.Errorf("an earlier attempt may have taken effect"))
		}
	}
	return err
}

// exchange makes one attempt, and says whether the coordinator answered it.
func (c *Conn) exchange(a *attempt, req *http.Request, accept func(*http.Response) error) (answered bool, err error) {
	resp, err := c.transport.RoundTrip(req) //nolint:bodyclose // accept or ReadJSON does
	if err != nil {
		a.end()
		return false, err
	}
	resp.Body = watchedBody{resp.Body, a}
	if leader := resp.Header.Get(api.HeaderLeader); leader != "" {
		c.prefer(leader)
	}
	if resp.StatusCode == http.StatusOK {
		return true, accept(resp)
	}
	refusal := new(api.Error)
	if err := ReadJSON(resp, refusal); err != nil {
		return true, err
	}
	if refusal.Code == "" {
		return true, fmt.Errorf("the coordinator replied %s", resp.Status)
	}
	return true, refusal
}

// rejected reports whether one end refused the other's certificate, which no
// retry mends.
func rejected(err error) bool {
	var op *net.OpError
	return errors.As(err, new(*tls.CertificateVerificationError)) ||
		(errors.As(err, &op) && op.Op == "remote error") ||
		strings.Contains(err.Error(), "certificate")
}
