package consensus

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/api"
)

// PeerRoot starts the paths of the calls that coordinators make to each other.
const PeerRoot = api.Root + "peer/"

const (
	pathApply = PeerRoot + "apply"
	pathIndex = PeerRoot + "index"
	pathProbe = PeerRoot + "probe"

	maxEntry = 128 << 20
)

// Probe is what a coordinator says of itself.
type Probe struct {
	Name string
	// Whole is false while one that started empty is catching up.
	Whole         bool
	Time, Expires time.Time
}

// PeerHandler serves PeerRoot. Only coordinators may be let through to it.
func (l *Log) PeerHandler() http.Handler {
	mux := http.NewServeMux()
	servePeer(mux, pathApply, func(ctx context.Context, entry []byte) (catalog.Result, error) {
		// An entry that cannot be decoded would stop every coordinator.
		if _, err := catalog.Decode(entry); err != nil {
			return catalog.Result{}, err
		}
		return l.append(ctx, entry)
	})
	servePeer(mux, pathIndex, func(ctx context.Context, _ []byte) (uint64, error) { return l.readIndex(ctx) })
	servePeer(mux, pathProbe, func(context.Context, []byte) (Probe, error) { return l.probe(), nil })
	return mux
}

func (l *Log) probe() Probe {
	return Probe{Name: l.name, Whole: l.disk.whole.Load(), Time: time.Now(), Expires: l.id.Certificate().NotAfter}
}

func servePeer[Reply any](mux *http.ServeMux, path string, serve func(context.Context, []byte) (Reply, error)) {
	mux.HandleFunc("POST "+path, func(w http.ResponseWriter, r *http.Request) {
		var reply Reply
		body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxEntry))
		if err == nil {
			reply, err = serve(r.Context(), body)
		}
		if err != nil {
			http.Error(w, err.Error(), http.StatusServiceUnavailable)
			return
		}
		_ = msgpack.NewEncoder(w).Encode(reply) // the caller sees a short reply
	})
}

func callPeer[Reply any](ctx context.Context, l *Log, address, path string, body []byte, reply *Reply) error {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, "https://"+address+path, bytes.NewReader(body))
	if err != nil {
		return err
	}
	resp, err := l.peers.RoundTrip(req)
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	if err != nil {
		return err
	}
	if resp.StatusCode != http.StatusOK {
		return fmt.Errorf("%s says: %s", address, bytes.TrimSpace(text))
	}
	return msgpack.Unmarshal(text, reply)
}
