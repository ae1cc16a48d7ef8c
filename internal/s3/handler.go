package s3

import (
	"context"
	"log/slog"
	"net/http"
	"net/url"
	"time"

	"github.com/versity/versitygw/s3api/utils"
	"github.com/versity/versitygw/s3err"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/s3/signed"
)

// store is the adapter: its methods are the S3 calls, made with a holdfast
// client. They get only requests that are signed, allowed and understood.
type store struct{ cluster *client.Client }

// handler takes a request through the checks that all calls share.
type handler struct {
	store    store
	keys     *keyring
	verifier *signed.Verifier
	slots    chan struct{}
	domain   string
	patience time.Duration
	log      *slog.Logger
}

func (h *handler) ServeHTTP(w http.ResponseWriter, incoming *http.Request) {
	id := utils.NewS3RequestID()
	w.Header().Set("Server", "holdfast")
	w.Header().Set(utils.HeaderAmzRequestID, id)

	ctx, cancel := context.WithCancelCause(incoming.Context())
	defer cancel(nil)
	r := &request{ctx: ctx, http: incoming, wire: newWire(w, incoming), reply: w.Header()}
	r.bucket, r.key = split(incoming.Host, incoming.URL.Path, h.domain)
	r.unwatch = h.watch(ctx, cancel)
	defer r.unwatch()

	err := h.serve(r)
	if err == nil || r.wire.replied && incoming.Context().Err() != nil {
		return
	}
	refusal := translate(err)
	if refusal.StatusCode() >= http.StatusInternalServerError && refusal.StatusCode() != http.StatusNotImplemented && incoming.Context().Err() == nil {
		h.log.Warn("request failed", "id", id, "method", incoming.Method, "path", incoming.URL.Path, "error", err)
	}
	if r.wire.replied {
		// Only hanging up can still tell the client that the body is not whole.
		panic(http.ErrAbortHandler)
	}
	r.refuse(refusal, id)
}

func (h *handler) serve(r *request) (err error) {
	if r.query, err = url.ParseQuery(r.http.URL.RawQuery); err != nil {
		return s3err.GetAPIError(s3err.ErrInvalidURI)
	}
	r.signed, err = h.verifier.Verify(r.http, r.query, func(accessKey string) (secret string, err error) {
		r.caller, err = h.keys.find(r.ctx, accessKey)
		return r.caller.SecretKey, err
	})
	if err != nil {
		return err
	}
	r.header = r.signed.Header
	call, err := findRoute(r)
	if err != nil {
		return err
	}
	if err := r.caller.allow(call.role, r.bucket); err != nil {
		return err
	}
	if err := checkNames(r); err != nil {
		return err
	}
	if err := checkHeader(r.header, call); err != nil {
		return err
	}
	select {
	case h.slots <- struct{}{}:
		defer func() { <-h.slots }()
	default:
		return s3err.GetAPIError(s3err.ErrSlowDown)
	}
	if call.body == noBody {
		if _, err := r.document(0); err != nil {
			return err
		}
	}
	return call.serve(h.store, r)
}
