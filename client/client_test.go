package client_test

import (
	"bytes"
	"crypto/tls"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/holdfast/holdfast/client"
	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
)

// scripted returns a client whose coordinator answers each request for data with
// the next of the handlers, and the request ids that it saw.
func scripted(t *testing.T, handlers ...http.HandlerFunc) (*client.Client, func() []string) {
	must := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	dir := t.TempDir()
	must(clusterconfig.Init(dir, clusterconfig.Plan{Coordinators: make([]clusterconfig.Host, 1), Nodes: make([]clusterconfig.Host, 6)}))
	member, err := clusterconfig.LoadCoordinator(filepath.Join(dir, "c1", "config.toml"))
	must(err)
	id, err := identity.Load(member.TLS.CA, member.TLS.Cert, member.TLS.Key)
	must(err)
	var mu sync.Mutex
	var ids []string
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != api.DataPath {
			refuse(api.NoBucket)(w, r)
			return
		}
		mu.Lock()
		ids = append(ids, r.Header.Get(api.HeaderRequestID))
		next := handlers[min(len(ids), len(handlers))-1]
		mu.Unlock()
		next(w, r)
	}))
	server.Listener = tls.NewListener(server.Listener, id.ServerTLS(identity.Client))
	server.Start()
	t.Cleanup(server.Close)

	cfg, err := clusterconfig.LoadClient(filepath.Join(dir, "client.toml"))
	must(err)
	cfg.Coordinators = []string{server.Listener.Addr().String()}
	c, err := client.New(cfg)
	must(err)
	t.Cleanup(func() { c.Close() })
	return c, func() []string { mu.Lock(); defer mu.Unlock(); return ids }
}

func refuse(code api.Code) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.WriteHeader(code.Status())
		_ = json.NewEncoder(w).Encode(code.Errorf("refused"))
	}
}

func store(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	_ = json.NewEncoder(w).Encode(api.Object{Size: int64(len(body)), CRC32C: api.UpdateCRC(0, body)})
}

func loseReply(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	panic(http.ErrAbortHandler)
}

func TestPutIsRetriedOnlyWhereThatIsSafe(t *testing.T) {
	large := bytes.Repeat([]byte("0123456789"), 300_000)
	stream := func(data []byte) io.Reader { return struct{ io.Reader }{bytes.NewReader(data)} }
	for name, c := range map[string]struct {
		source   io.Reader
		handlers []http.HandlerFunc
		attempts int
		want     []error
	}{
		"a file":                     {bytes.NewReader(large), []http.HandlerFunc{loseReply, store}, 2, nil},
		"a short stream":             {stream(large[:1000]), []http.HandlerFunc{loseReply, store}, 2, nil},
		"a stream that was not read": {stream(large), []http.HandlerFunc{refuse(api.Unavailable), store}, 2, nil},
		"a stream that was":          {stream(large), []http.HandlerFunc{loseReply, store}, 1, []error{client.ErrUnavailable}},
		"a refusal":                  {stream(large), []http.HandlerFunc{refuse(api.Full)}, 1, []error{client.ErrFull}},
		"a refusal after a doubt":    {stream(large[:1]), []http.HandlerFunc{loseReply, refuse(api.Full)}, 2, []error{client.ErrFull, client.ErrUnavailable}},
	} {
		cl, ids := scripted(t, c.handlers...)
		_, err := cl.Put(t.Context(), "b/k", c.source, client.PutOptions{})
		if seen := ids(); (err == nil) != (c.want == nil) || len(seen) != c.attempts || seen[0] != seen[len(seen)-1] {
			t.Errorf("%s: %v, with the ids %q", name, err, seen)
		}
		for _, want := range c.want {
			if !errors.Is(err, want) {
				t.Errorf("%s: %v is not %v", name, err, want)
			}
		}
	}
}

// serve sends what is asked of text, but no more than most bytes, and claims a CRC.
func serve(text string, most int, crc uint32) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		request, _ := api.Unpack[api.GetRequest](api.HeaderRequest, r.Header.Get(api.HeaderRequest))
		if request.Offset > 0 && request.Revision != 7 {
			refuse(api.Internal)(w, r)
			return
		}
		rest := text[request.Offset:]
		w.Header().Set(api.HeaderObject, api.Pack(api.Object{Size: int64(len(text)), Revision: 7, CRC32C: crc}))
		w.Header().Set("Content-Length", strconv.Itoa(len(rest)))
		_, _ = io.WriteString(w, rest[:min(most, len(rest))])
	}
}

func TestGetResumesAndChecks(t *testing.T) {
	const text = "the quick brown fox jumps over the lazy dog"
	crc := api.UpdateCRC(0, []byte(text))
	for name, c := range map[string]struct {
		handlers []http.HandlerFunc
		want     error
	}{
		"in pieces":      {[]http.HandlerFunc{serve(text, 3, crc)}, nil},
		"no progress":    {[]http.HandlerFunc{serve(text, 0, crc)}, client.ErrUnavailable},
		"replaced":       {[]http.HandlerFunc{serve(text, 3, crc), refuse(api.NoObject)}, client.ErrConditionFailed},
		"wrong checksum": {[]http.HandlerFunc{serve(text, 30, crc+1)}, client.ErrBadChecksum},
	} {
		cl, _ := scripted(t, c.handlers...)
		r, err := cl.Get(t.Context(), "b/k", client.GetOptions{})
		if err != nil {
			t.Fatal(err)
		}
		got, err := io.ReadAll(r)
		if r.Close(); !errors.Is(err, c.want) || !strings.HasPrefix(text, string(got)) || (string(got) == text) != (c.want == nil) {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
}

func TestPartOfNoUploadDoesNotReplaceTheObject(t *testing.T) {
	cl, ids := scripted(t, store)
	_, err := cl.PutPart(t.Context(), "b/k", "", 0, strings.NewReader("a part"), client.PartOptions{})
	if !errors.Is(err, client.ErrInvalid) || len(ids()) > 0 {
		t.Errorf("%v, after %d puts", err, len(ids()))
	}
}
