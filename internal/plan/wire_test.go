package plan

import (
	"context"
	"log/slog"
	"math"
	"net"
	"testing"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/identity/identitytest"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// answering is a node that answers challenges at once, and does nothing else.
type answering struct{ nodeapi.Backend }

func (answering) Admit(identity.Principal) error { return nil }

func (answering) Challenge(_ context.Context, challenges []nodeapi.Challenge, _ nodeapi.Pace, answer func(int, nodeapi.Answer)) {
	for i := range challenges {
		answer(i, nodeapi.Answer{Outcome: nodeapi.Answered})
	}
}

func TestChallengesCostWhatCrossesTheSocket(t *testing.T) {
	keys, err := identity.NewKeys()
	if err != nil {
		t.Fatal(err)
	}
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	node := identitytest.New(t, keys, identity.Principal{Kind: identity.Node, Name: "n1"})
	server := nodeapi.Serve(listener, node, answering{}, slog.New(slog.DiscardHandler))
	defer func() { _ = server.Shutdown(0) }()
	client := nodeapi.NewClient(identitytest.New(t, keys, identity.Principal{Kind: identity.Coordinator, Name: "c1"}), "n1", listener.Addr().String())
	defer client.Close()

	measure := func(chunks int, size int64) float64 {
		challenges := make([]nodeapi.Challenge, chunks)
		for i := range challenges {
			challenges[i] = nodeapi.Challenge{ID: nodeapi.ChunkID{Lease: 200, Serial: uint32(i)}, Length: size, Family: fingerprint.Polynomial}
		}
		// A node that is held up sends its answers in several pieces, which costs more.
		least := math.Inf(1)
		for range 5 {
			_, traffic, err := client.Challenge(t.Context(), challenges, nodeapi.Pace{Rate: 128 << 20})
			if err != nil {
				t.Fatal(err)
			}
			least = min(least, float64(traffic))
		}
		return least
	}
	measure(1, 1) // the handshake is no part of the prediction
	for chunks, size := range map[int]int64{1: 1 << 20, 20: 64 << 20, 300: 1 << 20, 4000: 1 << 10} {
		in := typical()
		in.K, in.M, in.Nodes, in.Object, in.Data = 1, 0, 1, size, int64(chunks)*size
		got, want := predict(t, in).Protocols[0].Challenges, measure(chunks, size)
		t.Logf("%d chunks: predicted %.0f bytes, measured %.0f", chunks, got, want)
		near(t, "traffic", got, want, 0.1)
	}
}
