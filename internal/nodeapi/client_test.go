package nodeapi

import (
	"bufio"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/identity/identitytest"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func identities(t *testing.T) (node, coordinator *identity.Identity) {
	keys := must(identity.NewKeys())
	return identitytest.New(t, keys, identity.Principal{Kind: identity.Node, Name: "n1"}),
		identitytest.New(t, keys, identity.Principal{Kind: identity.Coordinator, Name: "c1"})
}

// hostile returns a client for a node that meets every request with reply,
// and then repeats filler for as long as anyone listens.
func hostile(t *testing.T, reply, filler string) *Client {
	node, coordinator := identities(t)
	listener := must(tls.Listen("tcp", "127.0.0.1:0", node.ServerTLS(identity.Coordinator)))
	var running sync.WaitGroup
	running.Go(func() {
		for {
			c, err := listener.Accept()
			if err != nil {
				return
			}
			running.Go(func() {
				defer c.Close()
				_, err := http.ReadRequest(bufio.NewReader(c))
				for text := reply; err == nil && text != ""; text = strings.Repeat(filler, 1000) {
					_, err = io.WriteString(c, text)
				}
				_, _ = io.Copy(io.Discard, c)
			})
		}
	})
	client := NewClient(coordinator, "n1", listener.Addr().String())
	t.Cleanup(func() {
		client.Close()
		_ = listener.Close()
		running.Wait()
	})
	return client
}

// calls makes each kind of call, to its end.
func calls(c *Client) map[string]func(context.Context) error {
	read := func(count int64) func(context.Context) error {
		return func(ctx context.Context) error {
			body, err := c.Read(ctx, ChunkID{}, count, 0, count, nil)
			if err == nil {
				defer body.Close()
				_, err = io.Copy(io.Discard, body)
			}
			return err
		}
	}
	return map[string]func(context.Context) error{
		"ping":      func(ctx context.Context) error { _, err := c.Ping(ctx); return err },
		"small put": func(ctx context.Context) error { return c.Put(ctx, ChunkID{}, []byte("x"), nil) },
		"put":       func(ctx context.Context) error { return c.Put(ctx, ChunkID{}, []byte("x"), &Pace{}) },
		"upload":    func(ctx context.Context) error { return c.Upload(ctx, ChunkID{}, nil).Commit() },
		"gather":    read(10),
		"read":      read(1 << 20),
		"challenge": func(ctx context.Context) error {
			_, _, err := c.Challenge(ctx, make([]Challenge, 2), Pace{})
			return err
		},
		"inventory": func(ctx context.Context) error { _, _, err := c.Inventory(ctx, nil); return err },
		"trash":     func(ctx context.Context) error { return c.Trash(ctx, nil) },
		"untrash":   func(ctx context.Context) error { return c.Untrash(ctx, nil) },
		"purge":     func(ctx context.Context) error { return c.Purge(ctx, 0) },
		"renew":     func(ctx context.Context) error { return c.Renew(ctx, nil) },
		"revoke":    func(ctx context.Context) error { return c.Revoke(ctx, nil) },
	}
}

func TestHostileRepliesEndInAShortSafeError(t *testing.T) {
	for name, node := range map[string][2]string{
		"endless header":  {"HTTP/1.1 200 OK\r\nX: ", "x"},
		"endless body":    {"HTTP/1.1 200 OK\r\n\r\n", "x"},
		"endless error":   {"HTTP/1.1 500 No\r\n\r\n", "\x1b[2J"},
		"endless chunks":  {"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n", "1\r\nx\r\n"},
		"endless interim": {"HTTP/1.1 100 Go\r\n\r\n", "HTTP/1.1 100 Go\r\n\r\n"},
		"not HTTP":        {strings.Repeat("\x1b", 5000) + "\r\n", ""},
		"redirect":        {"HTTP/1.1 307 Go\r\nLocation: /v1/ping\r\nConnection: close\r\nContent-Length: 0\r\n\r\n", ""},
		"not found":       {"HTTP/1.1 404 No\r\nConnection: close\r\nContent-Length: 0\r\n\r\n", ""},
	} {
		for call, do := range calls(hostile(t, node[0], node[1])) {
			err := do(t.Context())
			if err == nil || errors.Is(err, ErrMissing) || len(err.Error()) > 2000 || strings.Contains(err.Error(), "\x1b") || !strings.HasPrefix(err.Error(), "node n1: ") {
				t.Errorf("%s, %s: %.200q", name, call, fmt.Sprint(err))
			}
		}
	}
}

func TestEveryCallEndsWithItsContext(t *testing.T) {
	_, coordinator := identities(t)
	mute := must(net.Listen("tcp", "127.0.0.1:0"))
	defer mute.Close()
	var running sync.WaitGroup
	for name, c := range map[string]*Client{
		"no handshake": NewClient(coordinator, "n1", mute.Addr().String()),
		"no header":    hostile(t, "", ""),
		"no body":      hostile(t, "HTTP/1.1 200 OK\r\nContent-Length: 1048576\r\n\r\n", ""),
	} {
		for call, do := range calls(c) {
			running.Go(func() {
				ctx, cancel := context.WithTimeout(t.Context(), 300*time.Millisecond)
				defer cancel()
				if err := do(ctx); !errors.Is(err, context.DeadlineExceeded) {
					t.Errorf("%s, %s: %v", name, call, err)
				}
			})
		}
	}
	running.Wait()
}
