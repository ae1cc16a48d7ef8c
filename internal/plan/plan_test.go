package plan

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/holdfast/holdfast/sharding"
)

func typical() Input {
	return Input{Data: 1 << 40, Object: 64 << 20, Nodes: 8, K: 4, M: 2, R: 1, E: 2, Period: 12 * time.Hour, DiskRate: 128 << 20}
}

func predict(t *testing.T, in Input) Plan {
	t.Helper()
	p, err := Predict(in)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func near(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if math.Abs(got-want) > tolerance*want {
		t.Errorf("%s: got %g, want %g", what, got, want)
	}
}

func TestTypicalCluster(t *testing.T) {
	const stripes, stored = 1 << 14, 1.5 * (1 << 40)
	p := predict(t, typical())
	near(t, "stripes", float64(p.Stripes), stripes, 0)
	near(t, "stored", p.Stored, stored, 0.001)
	for i, want := range []struct{ token, slack, coalitions float64 }{{40, 60, 6}, {56, 140, 1}, {16, 60, 1}} {
		c := p.Protocols[i]
		near(t, "token", c.TokenBytes, want.token, 0)
		near(t, "first tokens", c.TokensAtFirst, stripes*32*want.token, 0)
		// Half a lot of 256, on top of the 32 or so that are left at a renewal.
		near(t, "tokens", c.Tokens, stripes*160*want.token, 0.05)
		near(t, "challenges", c.Challenges, stripes*6*44, 0.01)
		near(t, "renewals", c.Renewals, stored/256, 0.001)
		near(t, "daily", c.Daily, 2*(c.Challenges+c.Renewals), 1e-9)
		near(t, "disk time", c.DiskTime, 1536*(1+1.0/256), 0.001)
		near(t, "chance", c.Chance, 0x1p-43, 0.001)
		near(t, "slack", c.Slack, want.slack, 0)
		near(t, "enforced", p.Stored-c.Enforced, stripes*want.slack*want.coalitions, 0)
		near(t, "optimal threshold", c.Optimal.Threshold, 0x1p-63, 0)
	}
}

func TestFirstRounds(t *testing.T) {
	in := typical()
	in.Rounds = 15
	c := predict(t, in).Protocols[0]
	near(t, "renewals before half the lot is spent", c.Renewals, 0, 0)
	near(t, "tokens, from 31 down to 17", c.Tokens, (1<<14)*24*40, 0)

	in.Object, in.Data, in.Rounds = 1024, 1<<20, 800
	p := predict(t, in)
	near(t, "renewals of small stripes", p.Protocols[0].Renewals, p.Stored/8, 0.01)
}

func TestObjectsAreCutIntoStripes(t *testing.T) {
	in := typical()
	in.Object = 2*sharding.MaxStripe + 1
	in.Data = 3*in.Object + 10
	if p := predict(t, in); p.Objects != 4 || p.Stripes != 10 {
		t.Errorf("got %d objects and %d stripes", p.Objects, p.Stripes)
	}
	in.Data, in.Object = math.MaxInt64, 1
	if p := predict(t, in); p.Stripes != math.MaxInt64 || p.Protocols[0].Traffic < 1<<63 || p.Protocols[0].Enforced != 0 {
		t.Errorf("got %+v", p)
	}
}

func TestImpossibleClusters(t *testing.T) {
	for want, spoil := range map[string]func(*Input){
		"needs 6 nodes":  func(in *Input) { in.Nodes = 5 },
		"2r+e":           func(in *Input) { in.R, in.E = 0, 0 },
		"r and e":        func(in *Input) { in.R = 257 },
		"object size":    func(in *Input) { in.Object = 0 },
		"period":         func(in *Input) { in.Period = 0 },
		"rounds must be": func(in *Input) { in.Rounds = maxRounds + 1 },
	} {
		in := typical()
		spoil(&in)
		if _, err := Predict(in); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}
