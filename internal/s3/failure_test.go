package s3

import (
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local"
	"github.com/holdfast/holdfast/internal/local/localtest"
)

func (s site) chunks(key string) []api.Chunk {
	stripes := must(link.Call(s.t.Context(), s.cluster.Conn(), api.Inspect, api.Name{Name: s.bucket + "/" + key})).Stripes
	return stripes[len(stripes)-1].Chunks
}

func TestFailures(t *testing.T) {
	t.Parallel()
	cluster := localtest.Start(t, local.Options{Nodes: 6})
	s, large := siteOn(t, cluster, Options{}), noise(5*mib)
	id := s.begin("a")
	entries := s.part("a", id, 1, large)

	// With one coordinator of three, the election goes on and on.
	leader := must(cluster.Leader(t.Context()))
	follower := slices.DeleteFunc(cluster.Coordinators(), func(name string) bool { return name == leader })[0]
	hasty := s.withGateway(Options{Patience: 250 * time.Millisecond})
	check(t, cluster.Stop(follower))
	check(t, cluster.Stop(leader))
	for _, line := range []string{"GET ~", "GET ~/a", "PUT ~/b", "PUT ~/a?partNumber=2&uploadId=" + id} {
		hasty.do(line, "").is(503, "ServiceUnavailable", "Retry-After: 1")
	}

	// The upload goes on under a new leader.
	check(t, cluster.Resume(follower))
	last := noise(mib)
	entries += s.part("a", id, 2, last)
	s.complete("a", id, entries).is(200)

	// Two bad chunks cost nothing. A coordinator that had only just come back may
	// have written without one of the nodes.
	eventually(t, "the stripe has all its chunks", func() bool {
		must(link.Call(t.Context(), cluster.Conn(), api.Repair, api.RepairRequest{}))
		return len(s.chunks("a")) == 6
	})
	flip := func(chunks []api.Chunk) {
		for _, chunk := range chunks {
			check(t, cluster.FlipBit(chunk.Node, chunk.ID))
		}
	}
	flip(s.chunks("a")[:2])
	s.do("GET ~/a", "").is(200).says(large + last)

	// With more in its last stripe, the reply starts well and must not look whole.
	flip(s.chunks("a")[2:])
	resp, err := s.http.Do(s.sign(s.request("GET", "~/a", nil)))
	check(t, err)
	defer resp.Body.Close()
	if got, err := io.ReadAll(resp.Body); err == nil || !strings.HasPrefix(large+last, string(got)) {
		t.Fatalf("an unreadable object gave %s, %d bytes and the error %v", resp.Status, len(got), err)
	}

	for _, node := range cluster.Nodes()[:3] {
		check(t, cluster.Stop(node))
	}
	s.do("PUT ~/b", "too few nodes").is(503, "ServiceUnavailable")
}

func TestACredentialPastItsRateSaysSlowDown(t *testing.T) {
	if got := translate(api.SlowDown.Errorf("too fast")); got.StatusCode() != 503 || !strings.Contains(string(got.XMLBody("", "")), "<Code>SlowDown</Code>") {
		t.Errorf("it became %v", got)
	}
}

func TestFullGatewaySaysSlowDown(t *testing.T) {
	s := newSite(t)
	for range maxRequests {
		s.gateway.handler.slots <- struct{}{}
	}
	s.do("GET ~", "").is(503, "SlowDown", "Retry-After: 1")
	<-s.gateway.handler.slots
	s.do("GET ~", "").is(200)
}
