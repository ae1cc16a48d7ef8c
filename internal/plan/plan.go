// Package plan predicts what auditing a cluster costs and what it guarantees,
// for each protocol. It takes the shape of stripes and the minting of tokens
// from the packages that the cluster itself uses.
package plan

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"time"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/internal/bound"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/sharding"
)

// maxRounds is the longest span that Input.Rounds can ask for.
const maxRounds = 10_000

// What challenges cost on the wire.
const (
	// challengeBytes is a challenge and its answer, less the chunk's length.
	challengeBytes = 40
	// requestBytes is the HTTP and TLS around one batch of them.
	requestBytes = 160
)

// Input describes a cluster and its data.
type Input struct {
	Data, Object int64 // bytes in all, and in one object
	Nodes        int
	K, M, R, E   int
	Period       time.Duration // between rounds
	DiskRate     int64         // bytes a second that a node reads for audits
	Seek         time.Duration // to reach one chunk
	// Rounds is how many rounds after the writing the means cover. Zero means
	// the long run, once lots have stopped growing.
	Rounds int
}

// Plan is the prediction. Sizes are in bytes, and so can have fractions.
type Plan struct {
	Objects   int64      `json:"objects"`
	Stripes   int64      `json:"stripes"`
	Stored    float64    `json:"stored_bytes"` // sealed, on all nodes
	Protocols []Protocol `json:"protocols"`
}

// Protocol is the prediction for one protocol. Traffic and time are means per
// round, with every node honest.
type Protocol struct {
	Protocol collusion.Protocol `json:"protocol"`

	TokenBytes    float64 `json:"token_bytes"`
	TokensAtFirst float64 `json:"first_storage_bytes"` // all tokens, after the writing
	Tokens        float64 `json:"storage_bytes"`       // all tokens, on average

	Challenges float64 `json:"challenge_bytes"`
	Renewals   float64 `json:"renewal_bytes"`
	Traffic    float64 `json:"traffic_bytes"` // the two together
	Daily      float64 `json:"daily_traffic_bytes"`
	DiskTime   float64 `json:"disk_seconds"` // on one node, with renewals

	// Chance bounds the probability that the largest chunk passes a round
	// though it differs, in one byte or in all.
	Chance float64 `json:"pass_chance"`

	// Coalition is the most nodes of a stripe that the theorem lets collude.
	Coalition int `json:"coalition"`
	Enforcement
	Optimal Optimal `json:"optimal"`
}

// Enforcement is what a theorem says of nodes that pass at least as often as
// Threshold: a coalition saves at most Slack on a stripe, so that all nodes
// together keep at least Enforced.
type Enforcement struct {
	Threshold float64 `json:"threshold"`
	Slack     float64 `json:"slack_bytes"`
	Enforced  float64 `json:"enforced_bytes"`
}

// Optimal is what the paper's optimal codes would give. They are not built.
type Optimal struct {
	TokenBytes float64 `json:"token_bytes"`
	Challenges float64 `json:"challenge_bytes"` // with no framing
	Enforcement
}

// stripes are all those of one size.
type stripes struct {
	count, size int64
}

// Predict returns the plan for in, or says why in is no possible cluster.
func Predict(in Input) (Plan, error) {
	layout, err := sharding.NewLayout(in.K, in.M)
	if err != nil {
		return Plan{}, err
	}
	if err := in.check(layout.Chunks()); err != nil {
		return Plan{}, err
	}
	var p Plan
	var all []stripes
	for _, objects := range split(1, in.Data, in.Object) {
		p.Objects += objects.count
		all = append(all, split(objects.count, objects.size, sharding.MaxStripe)...)
	}
	for _, g := range all {
		p.Stripes += g.count
		p.Stored += float64(g.count) * float64(layout.ChunkSize(g.size)) * float64(layout.Chunks())
	}
	for _, protocol := range []collusion.Protocol{collusion.Parity, collusion.Each, collusion.Sum} {
		scheme := collusion.Scheme{Protocol: protocol, R: uint8(in.R), E: uint8(in.E)}
		if err := scheme.Check(layout.Chunks()); err != nil {
			return Plan{}, err
		}
		prediction := Protocol{Protocol: protocol}
		prediction.costs(in, layout, scheme, all)
		prediction.guarantees(layout, scheme, all)
		p.Protocols = append(p.Protocols, prediction)
	}
	return p, nil
}

func (in Input) check(s int) error {
	switch {
	case in.Data < 1 || in.Object < 1 || in.DiskRate < 1:
		return errors.New("the data size, the object size and the disk's rate must be more than zero")
	case in.Nodes < s:
		return fmt.Errorf("a %d+%d stripe needs %d nodes, not %d", in.K, in.M, s, in.Nodes)
	case in.R < 0 || in.E < 0 || in.R > math.MaxUint8 || in.E > math.MaxUint8:
		return fmt.Errorf("r and e must be from 0 to %d, not %d and %d", math.MaxUint8, in.R, in.E)
	case in.Period <= 0 || in.Seek < 0:
		return errors.New("the period must be more than zero, and the seek time not less")
	case in.Rounds < 0 || in.Rounds > maxRounds:
		return fmt.Errorf("the number of rounds must be from 0 to %d, not %d", maxRounds, in.Rounds)
	}
	return nil
}

// split cuts each of count things of the given size into pieces of at most limit.
func split(count, size, limit int64) (pieces []stripes) {
	if size >= limit {
		pieces = append(pieces, stripes{count * (size / limit), limit})
	}
	if size%limit > 0 {
		pieces = append(pieces, stripes{count, size % limit})
	}
	return pieces
}

func (p *Protocol) costs(in Input, layout sharding.Layout, scheme collusion.Scheme, all []stripes) {
	s := layout.Chunks()
	p.TokenBytes = float64(8 * (1 + scheme.Symbols(s)))
	var allChunks float64
	for _, g := range all {
		count, chunks, chunk := float64(g.count), float64(g.count)*float64(s), layout.ChunkSize(g.size)
		held, renewed := simulate(scheme, s, g, in.Rounds)
		p.TokensAtFirst += count * float64(scheme.Lot(s, g.size, 0)) * p.TokenBytes
		p.Tokens += count * held * p.TokenBytes
		p.Challenges += chunks * float64(challengeBytes+len(binary.AppendUvarint(nil, uint64(chunk))))
		p.Renewals += chunks * renewed * float64(chunk)
		p.DiskTime += chunks * (1 + renewed) * (in.Seek.Seconds() + float64(chunk)/float64(in.DiskRate)) / float64(in.Nodes)
		allChunks += chunks
	}
	nodes := min(float64(in.Nodes), allChunks)
	p.Challenges += nodes * math.Ceil(allChunks/nodes/nodeapi.MaxBatch) * requestBytes
	p.Traffic = p.Challenges + p.Renewals
	p.Daily = p.Traffic * 24 / in.Period.Hours()
}

// simulate plays rounds on a sample of the stripes. It returns the mean number of
// tokens that a stripe holds after a round, and the share renewed in a round.
func simulate(scheme collusion.Scheme, s int, g stripes, rounds int) (held, renewed float64) {
	const sample, settling, longRun = 128, 1024, 4096
	skip := 0
	if rounds == 0 {
		skip = settling
	}
	rounds = cmp.Or(rounds, longRun)
	cohort := make([]struct{ left, lot int }, min(g.count, sample))
	for i := range cohort {
		cohort[i].lot = scheme.Lot(s, g.size, 0)
		cohort[i].left = cohort[i].lot
	}
	for round := range skip + rounds {
		if round == skip {
			held, renewed = 0, 0
		}
		var renewals collusion.Renewals
		for i := range cohort {
			c := &cohort[i]
			if c.left--; renewals.Due(g.size, c.left, c.lot) {
				c.lot = scheme.Lot(s, g.size, c.lot)
				c.left += c.lot
				renewed++
			}
			held += float64(c.left)
		}
	}
	visits := float64(rounds * len(cohort))
	if skip > 0 {
		// Exactly so, where the count depends on how the span cuts the cycles.
		return held / visits, 1 / float64(cohort[0].lot)
	}
	return held / visits, renewed / visits
}

func (p *Protocol) guarantees(layout sharding.Layout, scheme collusion.Scheme, all []stripes) {
	s := layout.Chunks()
	// The trivial theorem has a code for each chunk, and the others one code for
	// the whole stripe.
	slack, span := bound.Code.Linear, int64(s)
	p.Coalition = s
	var misjudged float64
	switch scheme.Protocol {
	case collusion.Each:
		slack, span = bound.Code.Trivial, 1
	case collusion.Sum:
		misjudged = 0x1p-64
	case collusion.Parity:
		p.Coalition = min(int(scheme.R), s)
		// Each set of nodes that the decoder could blame fits by chance once in 2^64.
		misjudged = min(subsets(s, scheme.Symbols(s)-1)*0x1p-64, 0x1p-45)
	}
	for _, g := range all {
		chunk := layout.ChunkSize(g.size)
		p.Chance = max(p.Chance, bound.Collision(chunk)+misjudged)
		enforce := func(e *Enforcement, code bound.Code, threshold float64) {
			bytes := math.Ceil(slack(code, s) / 8)
			e.Threshold, e.Slack = max(e.Threshold, threshold), max(e.Slack, bytes)
			if p.Coalition > 0 {
				coalitions := (s + p.Coalition - 1) / p.Coalition
				e.Enforced += float64(g.count) * max(0, float64(int64(s)*chunk)-float64(coalitions)*bytes)
			}
		}
		enforce(&p.Enforcement, bound.Polynomial(1), math.Sqrt(bound.Collision(span*chunk)))
		optimal := bound.Optimal(span * chunk)
		enforce(&p.Optimal.Enforcement, optimal, bound.OptimalThreshold)
		p.Optimal.TokenBytes = max(p.Optimal.TokenBytes, math.Ceil((optimal.LogN+float64(scheme.Symbols(s))*optimal.LogQ)/8))
		p.Optimal.Challenges += float64(g.count) * float64(s) * math.Ceil((optimal.LogN+optimal.LogQ)/8)
	}
}

// subsets counts the sets of at most most among n.
func subsets(n, most int) float64 {
	sum, term := 1.0, 1.0
	for i := 1; i <= min(most, n); i++ {
		term *= float64(n-i+1) / float64(i)
		sum += term
	}
	return sum
}
