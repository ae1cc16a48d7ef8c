package nodeapi

import (
	"context"
	"crypto/tls"
	"errors"
	"io"
	"log/slog"
	"net"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/holdfast/holdfast/internal/identity"
)

// stub hangs on chunks at position 1, and tells entered when it does.
type stub struct {
	Backend
	entered chan struct{}
	release chan struct{}
	puts    atomic.Int32
}

func (s *stub) wait(ctx context.Context, id ChunkID) {
	if id.Position == 1 {
		s.entered <- struct{}{}
		select {
		case <-s.release:
		case <-ctx.Done():
		}
	}
}

func (*stub) Admit(identity.Principal) error     { return nil }
func (*stub) Ping(context.Context) (Info, error) { return Info{}, nil }

func (s *stub) Put(ctx context.Context, chunks []Chunk, _ *Pace, done func(int, error)) {
	s.puts.Add(1)
	for i, c := range chunks {
		s.wait(ctx, c.ID)
		done(i, ctx.Err())
	}
}

func (s *stub) Read(ctx context.Context, r Range, _ *Pace, w io.Writer) error {
	s.wait(ctx, r.ID)
	_, err := w.Write(make([]byte, r.Count))
	return err
}

func (s *stub) Challenge(ctx context.Context, challenges []Challenge, _ Pace, answer func(int, Answer)) {
	for i, c := range challenges {
		if s.wait(ctx, c.ID); ctx.Err() == nil {
			answer(i, Answer{Answered, c.Point})
		}
	}
}

func serve(t *testing.T) (*stub, *Server, *Client) {
	node, coordinator := identities(t)
	backend := &stub{entered: make(chan struct{}, 1000), release: make(chan struct{})}
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	server := Serve(listener, node, backend, slog.New(slog.DiscardHandler))
	client := NewClient(coordinator, "n1", listener.Addr().String())
	t.Cleanup(func() {
		client.Close()
		if err := server.Shutdown(0); err != nil {
			t.Error(err)
		}
	})
	return backend, server, client
}

func TestStuckRequestsHoldUpNoOthers(t *testing.T) {
	backend, _, c := serve(t)
	ctx, cancel := context.WithCancel(t.Context())
	var stuck, others sync.WaitGroup
	both := func(group *sync.WaitGroup, id ChunkID, want error) {
		group.Go(func() {
			if err := c.Put(ctx, id, nil, &Pace{}); !errors.Is(err, want) {
				t.Error(err)
			}
		})
		group.Go(func() {
			if _, err := c.Read(ctx, id, 1, 0, 1, nil); !errors.Is(err, want) {
				t.Error(err)
			}
		})
	}
	for i := range 50 {
		if i%10 == 0 {
			both(&stuck, ChunkID{Position: 1}, context.Canceled)
		}
		both(&others, ChunkID{}, nil)
	}
	others.Wait()
	for range 10 {
		<-backend.entered
	}
	must(c.Ping(ctx))
	cancel()
	stuck.Wait()
}

func TestSmallPutsShareARequest(t *testing.T) {
	backend, _, c := serve(t)
	c.puts.patience = time.Hour
	var running sync.WaitGroup
	put := func(id ChunkID) {
		running.Go(func() {
			if err := c.Put(t.Context(), id, []byte("x"), nil); err != nil {
				t.Error(err)
			}
		})
	}
	put(ChunkID{Position: 1})
	<-backend.entered // a lone put left at once
	for range 50 {
		put(ChunkID{})
	}
	for waiting := 0; waiting < 50; time.Sleep(time.Millisecond) {
		c.puts.mu.Lock()
		if c.puts.next != nil {
			waiting = len(c.puts.next.sizes)
		}
		c.puts.mu.Unlock()
	}
	close(backend.release)
	if running.Wait(); backend.puts.Load() != 2 {
		t.Errorf("%d requests", backend.puts.Load())
	}
}

func TestAnswersDoNotWaitForAStuckChunk(t *testing.T) {
	_, _, c := serve(t)
	body := appendNumber(appendNumber(nil, 0), int64(time.Hour))
	body = appendChallenge(appendChallenge(body, Challenge{Point: 7}), Challenge{ID: ChunkID{Position: 1}})
	x := must(c.pool.begin(t.Context(), request{route: "challenge", body: [][]byte{body}}))
	defer x.release(false)
	answers := make([]Answer, 2)
	_ = readAnswers(io.LimitReader(x.reply.Body, answerSize), answers)
	if !slices.Equal(answers, []Answer{{Answered, 7}, {}}) {
		t.Error(answers)
	}
}

func TestShutdownFinishesRunningRequests(t *testing.T) {
	backend, server, c := serve(t)
	put, shutdown := make(chan error), make(chan error)
	go func() { put <- c.Put(t.Context(), ChunkID{Position: 1}, nil, nil) }()
	<-backend.entered
	go func() { shutdown <- server.Shutdown(time.Minute) }()
	for {
		if _, err := c.Ping(t.Context()); err != nil {
			break
		}
	}
	close(backend.release)
	if err := errors.Join(<-put, <-shutdown); err != nil {
		t.Error(err)
	}
}

func TestBadRequestsAreRefusedQuickly(t *testing.T) {
	_, _, c := serve(t)
	for _, bad := range [][2]string{
		{"POST /v1/put HTTP/1.1\r\nHost: n\r\nContent-Length: 99999999999\r\n\r\n", "up to 532480 bytes"},
		{"POST /v1/trash HTTP/1.1\r\nHost: n\r\nTransfer-Encoding: chunked\r\n\r\n", "stated length"},
		{"POST /v2/ping HTTP/1.1\r\nHost: n\r\n\r\n", "speaks version 1"},
		{"GET /v1/purge HTTP/1.1\r\nHost: n\r\n\r\n", "unknown route"},
		{"POST /v1/purge HTTP/1.1\r\nHost: n\r\n\r\n", "malformed"},
		{"POST /v1/challenge HTTP/1.1\r\nHost: n\r\nContent-Length: 3\r\n\r\nabc", "malformed"},
		{"POST /v1/upload?id=../x HTTP/1.1\r\nHost: n\r\n\r\n", "58 hex digits"},
		{"POST /v1/ping HTTP/1.1\r\nHost: " + strings.Repeat("n", 13<<10) + "\r\n\r\n", "431"},
	} {
		conn := must(tls.Dial("tcp", c.pool.address, c.pool.config()))
		must(io.WriteString(conn, bad[0]))
		var reply []byte
		for buffer := make([]byte, 1024); !strings.Contains(string(reply), bad[1]); {
			n, err := conn.Read(buffer)
			if reply = append(reply, buffer[:n]...); n == 0 && err != nil {
				t.Errorf("%.30q: %q", bad[0], reply)
				break
			}
		}
		_ = conn.Close()
	}
}
