package transfer

import (
	"context"
	"io"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/fingerprint"
)

const (
	// crowding is how much longer a read-back may take when all its reads are slow.
	crowding = 16
	// stragglerRead is the least that a read may lag behind k others.
	stragglerRead = time.Second
)

// Manner says how a read-back treats a chunk that lags behind k others.
type Manner uint8

// The manners.
const (
	Hasty   Manner = iota // rebuild it instead
	Patient               // wait for it until its deadline
)

// ReadBack is what reading a stripe's chunks showed.
type ReadBack struct {
	// Sums has each position's true fingerprints, or nil if it could neither be
	// read nor rebuilt.
	Sums [][]uint64
	// Errors has the reason for each chunk that was asked for and did not verify.
	Errors []error
	// Waited is how long each read went on.
	Waited []time.Duration
	Bytes  int64
}

// Complete reports whether the fingerprints of all positions are known.
func (r ReadBack) Complete() bool {
	for _, sums := range r.Sums {
		if sums == nil {
			return false
		}
	}
	return true
}

// Unserved reports whether a chunk's read ended without showing anything.
func (r ReadBack) Unserved(position int) bool {
	return r.Errors[position] != nil && FaultOf(r.Errors[position]) == catalog.Sound
}

// MostlyServed reports whether more of the reads showed something than did not.
func (r ReadBack) MostlyServed(asked []bool) bool {
	balance := 0
	for position := range asked {
		if r.Unserved(position) {
			balance--
		} else if asked[position] {
			balance++
		}
	}
	return balance > 0
}

// ReadBack reads the chunks that are asked for, checks their tags, and hashes them
// at the points. The other positions, and those that fail, are rebuilt if they
// can be. No point leaves the coordinator.
func (m *Mover) ReadBack(ctx context.Context, st *catalog.Stripe, points []uint64, asked []bool, manner Manner) (ReadBack, error) {
	decoder, err := m.decoder(st)
	if err != nil {
		return ReadBack{}, err
	}
	layout, empty := st.Shape.Layout, fingerprint.New(st.Shape.Family, points...)
	r := ReadBack{Sums: make([][]uint64, len(st.Chunks)), Errors: make([]error, len(st.Chunks)), Waited: make([]time.Duration, len(st.Chunks))}
	// Hashing at many points is our own work, and must not run down a node's time.
	work := st.ChunkSize() * int64(1+len(points)/64)
	limit, longest := m.pace.Deadline(1, work), m.pace.Deadline(1, crowding*work)
	reading, cancel := context.WithCancel(ctx)
	defer cancel()
	started, ended := time.Now(), make(chan *source)
	cutoff := time.AfterFunc(longest, cancel)
	defer cutoff.Stop()
	running := 0
	for position, c := range st.Chunks {
		if c.Hole() || !asked[position] {
			continue
		}
		s, h := m.source(reading, st, decoder, position, layout.Rows(st.Size), &m.pace.Pace), empty.Fork()
		running++
		go func() {
			if r.Errors[position] = s.all(h); r.Errors[position] == nil {
				r.Sums[position] = h.Sums()
			}
			ended <- s
		}()
	}
	// The reads share our link, so each is timed against the others. Once k have
	// verified, it is quicker to rebuild a straggler than to wait for it.
	for verified := 0; running > 0; running-- {
		s := <-ended
		took := time.Since(started)
		if r.Bytes, r.Waited[s.position] = r.Bytes+s.received, took; r.Errors[s.position] != nil {
			continue
		}
		if verified++; verified == int(layout.K) && manner == Hasty {
			cutoff.Reset(max(took, stragglerRead))
		} else if verified == 1 {
			cutoff.Reset(max(took, limit-took))
		}
	}

	// The chunks that were just verified are the only ones worth asking again.
	verified, hashes, outputs := *st, map[int]*fingerprint.Hash{}, map[int]io.Writer{}
	verified.Chunks = make(catalog.Chunks, len(st.Chunks))
	for position, sums := range r.Sums {
		if sums != nil {
			verified.Chunks[position] = st.Chunks[position]
		} else {
			hashes[position] = empty.Fork()
			outputs[position] = hashes[position]
		}
	}
	if len(outputs) > 0 && len(outputs) <= int(layout.M) {
		rebuilding, cancel := context.WithTimeout(ctx, longest)
		defer cancel()
		n, err := m.Rebuild(rebuilding, &verified, outputs)
		if r.Bytes += n; err == nil {
			for position, h := range hashes {
				r.Sums[position] = h.Sums()
			}
		}
	}
	return r, context.Cause(ctx)
}

// Verify reads one chunk back and checks its tags.
func (m *Mover) Verify(ctx context.Context, st *catalog.Stripe, position int) error {
	ctx, cancel := context.WithTimeout(ctx, m.pace.Deadline(1, st.ChunkSize()))
	defer cancel()
	return m.copyChunk(ctx, st, position, nil)
}

func (m *Mover) copyChunk(ctx context.Context, st *catalog.Stripe, position int, w io.Writer) error {
	decoder, err := m.decoder(st)
	if err != nil {
		return err
	}
	return m.source(ctx, st, decoder, position, st.Shape.Layout.Rows(st.Size), &m.pace.Pace).all(w)
}
