package sharding

import (
	"crypto/rand"
	"encoding/binary"
	"sync"
)

const (
	// smallChunk is the size below which nodes pack chunks together, as they arrive.
	smallChunk = 64 << 10
	// runLength bounds a run, so that the order of ids stays a random one at large.
	runLength = 4096
)

// A run gives small stripes ids that sort in the order of their writing. Whoever
// visits stripes by id then finds their chunks side by side on the nodes' disks.
//
// The first half of such an id counts up from a random start, and the second is
// random. So two ids are no more likely to be equal than if all of each were random.
type run struct {
	mu   sync.Mutex
	next uint64
	left int
}

func randomID() (id [16]byte) {
	_, _ = rand.Read(id[:]) // documented never to fail
	return id
}

func (r *run) id() [16]byte {
	id := randomID()
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.left == 0 {
		r.next, r.left = binary.BigEndian.Uint64(id[:]), runLength
	}
	binary.BigEndian.PutUint64(id[:], r.next)
	r.next++
	r.left--
	return id
}
