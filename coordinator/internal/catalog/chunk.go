package catalog

import (
	"encoding/binary"
	"errors"
	"slices"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// UnprovenLimit is the number of rounds without an ok after which a chunk is no
// longer relied on.
const UnprovenLimit = 3

// Fault is what is known to be the matter with a chunk.
type Fault uint8

// The faults. A later ok clears them, but BadRead only after a read-back: a right
// answer does not show that the node will serve the right bytes.
const (
	Sound Fault = iota
	Wrong
	Missing
	BadRead
)

// Verdict is the fault in a report's words.
func (f Fault) Verdict() collusion.Verdict {
	return [...]collusion.Verdict{collusion.OK, collusion.Wrong, collusion.Missing, collusion.Wrong}[f]
}

// Placement is one writing of a chunk to one node. It is never used twice.
type Placement struct {
	Epoch, Lease, Serial uint32
	Node                 NodeID
}

// Hole reports whether the position was never written.
func (p Placement) Hole() bool { return p.Node == 0 }

// ID is the name under which the node keeps the chunk.
func (p Placement) ID(stripe StripeID, position int) nodeapi.ChunkID {
	return nodeapi.ChunkID{Stripe: stripe, Position: uint8(position), Epoch: p.Epoch, Lease: p.Lease, Serial: p.Serial}
}

// PlacementOf reverses ID.
func PlacementOf(node NodeID, id nodeapi.ChunkID) Placement {
	return Placement{Epoch: id.Epoch, Lease: id.Lease, Serial: id.Serial, Node: node}
}

// Chunk is one position of a stripe. It repeats the fields of Placement so that
// it fits 16 bytes.
type Chunk struct {
	Epoch, Lease, Serial uint32
	Node                 NodeID
	Fault                Fault
	// Unproven counts the rounds since its last ok, up to UnprovenLimit.
	Unproven uint8
}

// Chunk is a sound chunk at this placement.
func (p Placement) Chunk() Chunk {
	return Chunk{Epoch: p.Epoch, Lease: p.Lease, Serial: p.Serial, Node: p.Node}
}

// Placement is where the chunk is.
func (c Chunk) Placement() Placement { return Placement{c.Epoch, c.Lease, c.Serial, c.Node} }

// Hole reports whether the position was never written.
func (c Chunk) Hole() bool { return c.Node == 0 }

// Usable reports whether the chunk was written and is not known to be damaged.
func (c Chunk) Usable() bool { return !c.Hole() && c.Fault == Sound }

// ChunkID is the name of the chunk at a position.
func (st *Stripe) ChunkID(position int) nodeapi.ChunkID {
	return st.Chunks[position].Placement().ID(st.ID, position)
}

// Doubles reports whether a chunk is on the node of an earlier position. Only
// adoption brings that about, and repair undoes it.
func (st *Stripe) Doubles(position int) bool {
	node := st.Chunks[position].Node
	return node != 0 && slices.ContainsFunc(st.Chunks[:position], func(c Chunk) bool { return c.Node == node })
}

// Chunks is indexed by position.
type Chunks []Chunk

const packedChunk = 16

// MarshalBinary packs each chunk into 16 bytes.
func (cs Chunks) MarshalBinary() ([]byte, error) {
	return cs.appendTo(make([]byte, 0, packedChunk*len(cs))), nil
}

func (cs Chunks) appendTo(b []byte) []byte {
	for _, c := range cs {
		b = binary.LittleEndian.AppendUint32(b, c.Epoch)
		b = binary.LittleEndian.AppendUint32(b, c.Lease)
		b = binary.LittleEndian.AppendUint32(b, c.Serial)
		b = binary.LittleEndian.AppendUint16(b, uint16(c.Node))
		b = append(b, byte(c.Fault), c.Unproven)
	}
	return b
}

// UnmarshalBinary reverses MarshalBinary.
func (cs *Chunks) UnmarshalBinary(packed []byte) error {
	*cs = make(Chunks, 0, len(packed)/packedChunk)
	for b := range slices.Chunk(packed, packedChunk) {
		if len(b) < packedChunk || Fault(b[14]) > BadRead {
			return errors.New("a stripe's list of chunks is malformed")
		}
		*cs = append(*cs, parseChunk(b))
	}
	return nil
}

func parseChunk(b []byte) Chunk {
	return Chunk{
		Epoch: binary.LittleEndian.Uint32(b), Lease: binary.LittleEndian.Uint32(b[4:]), Serial: binary.LittleEndian.Uint32(b[8:]),
		Node: NodeID(binary.LittleEndian.Uint16(b[12:])), Fault: Fault(b[14]), Unproven: b[15],
	}
}
