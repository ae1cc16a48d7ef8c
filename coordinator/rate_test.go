package coordinator_test

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
)

func TestClientsPastTheirRateAreSlowedDown(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 6, "clients.rate=4")
	m, err := c.Member("c1")
	c.ok(err)
	bare := link.NewTransport(c.Conn().Identity())
	defer bare.CloseIdleConnections()
	exhaust := func() {
		t.Helper()
		for range 10000 {
			req, err := http.NewRequestWithContext(t.Context(), http.MethodPost, "https://"+m.Listen+api.Buckets.Path(), strings.NewReader("{}"))
			c.ok(err)
			resp, err := bare.RoundTrip(req) //nolint:bodyclose // ReadJSON does
			c.ok(err)
			if resp.StatusCode == http.StatusOK {
				c.ok(link.ReadJSON(resp, new([]api.Bucket)))
				continue
			}
			refusal := new(api.Error)
			c.ok(link.ReadJSON(resp, refusal))
			if resp.StatusCode != http.StatusTooManyRequests || !errors.Is(refusal, client.ErrSlowDown) || !strings.Contains(refusal.Message, "clients.rate") {
				t.Fatalf("%s: %+v", resp.Status, refusal)
			}
			return
		}
		t.Fatal("no request was refused")
	}

	// The client waits its turn, even with a stream that it can read only once.
	want := content("b/stream", 3<<20)
	exhaust()
	_, err = c.client.Put(t.Context(), "b/stream", io.MultiReader(bytes.NewReader(want)), client.PutOptions{})
	c.ok(err)
	exhaust()
	c.expect("b/stream", want)
}
