package schema

import "time"

// Report is the outcome of a round, or its progress until Finished is set.
type Report struct {
	// Round is its number.
	Round uint64 `json:"round"`
	// Prefix is the BUCKET[/PREFIX] that it covers, or empty for everything.
	Prefix string `json:"prefix,omitempty"`
	// Scheduled is false if a client asked for it.
	Scheduled bool      `json:"scheduled"`
	Started   time.Time `json:"started,omitzero"`
	Finished  time.Time `json:"finished,omitzero"`
	// Progress runs from 0 to 1.
	Progress float64 `json:"progress"`
	// Stripes counts those that were audited.
	Stripes int64 `json:"stripes"`

	// BytesChecked is the size of the chunks that were found ok or wrong.
	BytesChecked int64 `json:"bytes_checked"`
	// BytesTransferred is all the traffic with nodes: challenges and answers
	// with their TLS, BytesReadBack and BytesRenewed.
	BytesTransferred int64 `json:"bytes_transferred"`
	// BytesReadBack were read to settle stripes that decoding could not.
	BytesReadBack int64 `json:"bytes_read_back"`
	// BytesRenewed were read to mint new tokens.
	BytesRenewed   int64 `json:"bytes_renewed"`
	StripesRenewed int64 `json:"stripes_renewed"`
	TokensSpent    int64 `json:"tokens_spent"`
	// TokenBytes is the size of all unspent tokens when the round ended.
	TokenBytes int64 `json:"token_bytes"`

	// Nodes has the count of each verdict for each node.
	Nodes []Verdicts `json:"nodes"`
	// Findings are the verdicts other than ok. Past a limit they are only
	// counted, in Nodes and FindingsOmitted.
	Findings        []Finding `json:"findings"`
	FindingsOmitted int64     `json:"findings_omitted"`
	Groups          []Group   `json:"groups"`
}

// Clean reports whether every verdict was ok.
func (r Report) Clean() bool { return len(r.Findings) == 0 && r.FindingsOmitted == 0 }

// Verdicts counts one node's chunks in a round by their verdicts.
type Verdicts struct {
	Name       string `json:"name"`
	OK         int64  `json:"ok"`         // the answer was right
	Wrong      int64  `json:"wrong"`      // the answer or the bytes were wrong
	Missing    int64  `json:"missing"`    // the node says that it lacks the chunk
	Silent     int64  `json:"silent"`     // no answer came in time
	Unverified int64  `json:"unverified"` // nothing could check the answer; not a pass
}

// Finding is a verdict other than ok on one chunk.
type Finding struct {
	// Stripe is the id of the chunk's stripe.
	Stripe string `json:"stripe"`
	// Objects are the first 100 that use the stripe.
	Objects []string `json:"objects"`
	// Node is the name of the holder, and Chunk the chunk's id there.
	Node  string `json:"node"`
	Chunk string `json:"chunk"`
	// Verdict is "wrong", "missing", "silent" or "unverified".
	Verdict string `json:"verdict"`
	// Known marks damage that had been found before.
	Known bool `json:"known,omitempty"`
}

// Group is a set of nodes that were wrong together.
type Group struct {
	Nodes []string `json:"nodes"`
	// Stripes is how many they were wrong together on.
	Stripes int `json:"stripes"`
	// ExceedsR says that the group is larger than the tokens were sized for.
	ExceedsR bool `json:"exceeds_r"`
}
