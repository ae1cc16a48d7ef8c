package link

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"syscall"
	"testing"
	"testing/synctest"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/identity/identitytest"
)

// coordinators stands in for the network: c1 is dead, c2 holds a client back
// so many times and then dies, and c3 is well.
type coordinators struct{ holds int }

func (c *coordinators) RoundTrip(req *http.Request) (*http.Response, error) {
	reply := func(status int, body string) (*http.Response, error) {
		return &http.Response{StatusCode: status, Body: io.NopCloser(strings.NewReader(body))}, nil
	}
	switch {
	case req.URL.Host == "c3":
		return reply(http.StatusOK, "[]")
	case req.URL.Host == "c2" && c.holds > 0:
		c.holds--
		return reply(http.StatusTooManyRequests, fmt.Sprintf(`{"code": %q}`, api.SlowDown))
	}
	return nil, &net.OpError{Op: "dial", Err: syscall.ECONNREFUSED}
}

func TestTimeHeldBackDoesNotUseUpTheFailover(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		keys, err := identity.NewKeys()
		if err != nil {
			t.Fatal(err)
		}
		id := identitytest.New(t, keys, identity.Principal{Kind: identity.Client, Name: "reader", Role: identity.Read})
		// Each of these lasts longer than absentPatience.
		for holds := 40; holds < 43; holds++ {
			conn := &Conn{id: id, transport: new(http.Transport), addresses: []string{"c1", "c2", "c3"}}
			conn.transport.RegisterProtocol("https", &coordinators{holds})
			if _, err := Call(t.Context(), conn, api.Buckets, api.None{}); err != nil {
				t.Errorf("after being held back %d times: %v", holds, err)
			}
		}
	})
}
