package coordinator_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/plan"
)

// yearOfRounds runs 365 rounds, and returns the mean and the greatest traffic of a
// round as parts of the stored bytes.
func yearOfRounds(t *testing.T, objects, size int) (mean, peak float64) {
	c := start(t, 1, 6)
	for i := range objects {
		c.put(fmt.Sprint("b/", i), size)
	}
	for range 365 {
		r := c.audit(nil)
		if r.TokensSpent != int64(objects) || r.BytesReadBack != 0 {
			t.Fatalf("tokens ran out: %+v", r)
		}
		share := float64(r.BytesTransferred) / float64(r.BytesChecked)
		mean, peak = mean+share/365, max(peak, share)
	}
	t.Logf("traffic per round: mean %.3f%%, peak %.1f%%", 100*mean, 100*peak)
	return mean, peak
}

// 10 MiB is the smallest size that gets the full lots, as 64 MiB does.
func TestTokensLastAYearOnOnePercent(t *testing.T) {
	if testing.Short() {
		t.Skip("it reads 5 GiB")
	}
	t.Parallel()
	if mean, _ := yearOfRounds(t, 1, 10<<20); mean >= 0.01 {
		t.Fatalf("a round moves %.2f%% of the stored bytes", 100*mean)
	}
}

func TestRenewalGoesOnWithoutANode(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 6)
	c.put("b/k", 1000)
	c.stop("n1")
	var renewed int64
	for range 10 {
		renewed += c.audit(verdicts("silent", "n1")).StripesRenewed
	}
	c.resume("n1")
	if r := c.audit(nil); renewed != 1 || r.BytesReadBack != 0 {
		t.Fatalf("%d renewals, and then %+v", renewed, r)
	}
}

func TestPlanPredictsARealCluster(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes 72 rounds")
	}
	const objects, size, rounds = 240, 16 << 10, 24
	for i, protocol := range []string{"parity", "each", "sum"} {
		t.Run(protocol, func(t *testing.T) {
			t.Parallel()
			c := start(t, 1, 6, "audit.protocol="+protocol)
			for i := range objects {
				c.put(fmt.Sprint("b/", i), size)
			}
			status := call(c, api.Status, api.StatusRequest{})
			var challenges, renewals, tokens float64
			for range rounds {
				r := c.audit(nil)
				challenges += float64(r.BytesTransferred-r.BytesRenewed) / rounds
				renewals, tokens = renewals+float64(r.BytesRenewed)/rounds, tokens+float64(r.TokenBytes)/rounds
				if 3*r.StripesRenewed > objects {
					t.Errorf("round %d renews %d of %d stripes", r.Round, r.StripesRenewed, objects)
				}
			}
			whole, err := plan.Predict(plan.Input{Data: objects * size, Object: size, Nodes: 6, K: 4, M: 2, R: 1, E: 2, Period: time.Hour, DiskRate: 1 << 20, Rounds: rounds})
			c.ok(err)
			p := whole.Protocols[i]
			for what, pair := range map[string][2]float64{
				"stored bytes": {whole.Stored, float64(status.StoredBytes)}, "tokens at first": {p.TokensAtFirst, float64(status.TokenBytes)},
				"tokens": {p.Tokens, tokens}, "challenges": {p.Challenges, challenges}, "renewals": {p.Renewals, renewals},
			} {
				if p.Protocol.String() != protocol || math.Abs(pair[0]/pair[1]-1) > 0.1 {
					t.Errorf("%s: predicted %.0f, measured %.0f", what, pair[0], pair[1])
				}
			}
		})
	}
}
