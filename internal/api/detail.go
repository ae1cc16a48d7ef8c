package api

import "time"

// Detail is an object with the places of its chunks.
type Detail struct {
	Object
	Stripes []Stripe `json:"stripes"`
}

// Stripe describes one stripe of an object.
type Stripe struct {
	ID       string `json:"id"`
	Size     int64  `json:"size"`
	K        int    `json:"k"`
	M        int    `json:"m"`
	Protocol string `json:"protocol"`
	Family   string `json:"family"`
	// Tokens counts the unspent ones.
	Tokens int `json:"tokens"`
	// Verified is when k or more chunks were last written or found ok.
	Verified time.Time `json:"verified"`
	// Chunks leaves out positions that were never written.
	Chunks []Chunk `json:"chunks"`
}

// Chunk is the place of one chunk.
type Chunk struct {
	Position int    `json:"position"`
	Node     string `json:"node"`
	ID       string `json:"id"`
	Size     int64  `json:"size"`
	// Damage is "wrong" or "missing" if the chunk is known to be so.
	Damage string `json:"damage,omitempty"`
}
