// Package nodeapi is the protocol between coordinators and nodes: its types,
// the coordinator's Client, and the Server that puts a Backend on the wire.
//
// The client trusts nothing that a node sends. Every reply is bounded before
// it is decoded, every call ends with its context, and only a node's own word
// becomes ErrMissing. docs/node.md describes the encoding.
package nodeapi

import (
	"bytes"
	"cmp"
	"crypto/x509"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"time"

	"github.com/holdfast/holdfast/fingerprint"
)

// Limits of the protocol.
const (
	MaxBatch = 4096      // challenges, ids or entries in one message
	MaxPut   = 256 << 10 // bytes of a chunk that is sent with Put
	MaxChunk = 257 << 20 // bytes of any chunk
	IDSize   = 29        // bytes of a ChunkID in its fixed form
)

var (
	// ErrMissing means that the node itself said that it lacks the chunk,
	// holds another length or cannot read it.
	ErrMissing = errors.New("chunk is missing")
	// ErrFull means that the node has no room for the chunk.
	ErrFull = errors.New("node is full")
)

// ChunkID names one placement of a chunk.
type ChunkID struct {
	Stripe               [16]byte
	Position             uint8
	Epoch, Lease, Serial uint32
}

// Bytes returns the fixed form, which sorts as Compare does.
func (id ChunkID) Bytes() (b [IDSize]byte) {
	copy(b[:], id.Stripe[:])
	b[16] = id.Position
	binary.BigEndian.PutUint32(b[17:], id.Epoch)
	binary.BigEndian.PutUint32(b[21:], id.Lease)
	binary.BigEndian.PutUint32(b[25:], id.Serial)
	return b
}

// ChunkIDFromBytes is the inverse of Bytes.
func ChunkIDFromBytes(b [IDSize]byte) ChunkID {
	return ChunkID{
		Stripe:   [16]byte(b[:16]),
		Position: b[16],
		Epoch:    binary.BigEndian.Uint32(b[17:]),
		Lease:    binary.BigEndian.Uint32(b[21:]),
		Serial:   binary.BigEndian.Uint32(b[25:]),
	}
}

// String returns 58 hex digits, which are also the name of the chunk's file.
func (id ChunkID) String() string {
	b := id.Bytes()
	return hex.EncodeToString(b[:])
}

// ParseChunkID is the inverse of String.
func ParseChunkID(s string) (ChunkID, error) {
	var b [IDSize]byte
	if len(s) == 2*IDSize {
		if _, err := hex.Decode(b[:], []byte(s)); err == nil {
			return ChunkIDFromBytes(b), nil
		}
	}
	return ChunkID{}, fmt.Errorf("chunk id %.80q: expected %d hex digits", s, 2*IDSize)
}

// Compare orders ids as their strings are ordered, and returns -1, 0 or 1.
func (id ChunkID) Compare(other ChunkID) int {
	if c := bytes.Compare(id.Stripe[:], other.Stripe[:]); c != 0 {
		return c
	}
	return cmp.Or(
		cmp.Compare(id.Position, other.Position),
		cmp.Compare(id.Epoch, other.Epoch),
		cmp.Compare(id.Lease, other.Lease),
		cmp.Compare(id.Serial, other.Serial),
	)
}

// Pace marks a request as background work, all of which shares Rate bytes a
// second on one node; 0 is no cap. A nil *Pace marks users' traffic.
type Pace struct{ Rate int64 }

// Floor is the rate that background work keeps while users' traffic is
// flowing, or 0 if there is no cap.
func (p Pace) Floor() int64 {
	if p.Rate <= 0 {
		return 0
	}
	return max(p.Rate/8, 1)
}

// Info is what a node claims about itself.
type Info struct {
	Zone string
	// Address is the one that the node advertises.
	Address string
	// Bytes. Used includes Trash.
	Free, Capacity, Used, Trash int64
	Time                        time.Time
	// Started is drawn at random when the node's process starts.
	Started uint64
	// Certificate is the one that the node proved in a handshake.
	Certificate *x509.Certificate
}

// Challenge asks for the fingerprint of a chunk at a point.
type Challenge struct {
	ID     ChunkID
	Length int64
	Family fingerprint.Family
	Point  uint64
}

// Outcome says what came of a Challenge.
type Outcome uint8

// The outcomes of a challenge.
const (
	NoAnswer Outcome = 0
	Answered Outcome = 1
	Missing  Outcome = 2
)

// Answer is a node's reply to a Challenge. Value counts only if it is Answered.
type Answer struct {
	Outcome Outcome
	Value   uint64
}

// Entry is one chunk in a node's inventory.
type Entry struct {
	ID      ChunkID
	Length  int64
	Trashed bool
}

// Chunk is a whole chunk with its bytes.
type Chunk struct {
	ID   ChunkID
	Data []byte
}

// Range is Count bytes from Offset of a chunk that should be Length long.
type Range struct {
	ID                    ChunkID
	Length, Offset, Count int64
}

func (r Range) check() error {
	if r.Length < 0 || r.Length > MaxChunk || r.Offset < 0 || r.Count < 0 || r.Offset > r.Length || r.Count > r.Length-r.Offset {
		return fmt.Errorf("%d bytes at %d are not within a chunk of %d bytes (at most %d)", r.Count, r.Offset, r.Length, MaxChunk)
	}
	return nil
}
