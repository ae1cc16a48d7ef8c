package transfer

import (
	"context"
	"io"
	"sync"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/fingerprint"
)

// ReadBack is what reading a stripe's chunks showed.
type ReadBack struct {
	// Sums has each position's true fingerprints, or nil if it could neither be
	// read nor rebuilt.
	Sums [][]uint64
	// Errors has the reason for each chunk that was asked for and did not verify.
	Errors []error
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

// ReadBack reads the chunks that are asked for, checks their tags, and hashes them
// at the points. The other positions, and those that fail, are rebuilt if they
// can be. No point leaves the coordinator.
func (m *Mover) ReadBack(ctx context.Context, st *catalog.Stripe, points []uint64, asked []bool) (ReadBack, error) {
	decoder, err := m.decoder(st)
	if err != nil {
		return ReadBack{}, err
	}
	layout, empty := st.Shape.Layout, fingerprint.New(st.Shape.Family, points...)
	r := ReadBack{Sums: make([][]uint64, len(st.Chunks)), Errors: make([]error, len(st.Chunks))}
	// Hashing at many points is our own work, and must not run down a node's time.
	limit := m.pace.Deadline(1, st.ChunkSize()*int64(1+len(points)/64))
	reading, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	var sources []*source
	var reads sync.WaitGroup
	for position, c := range st.Chunks {
		if c.Hole() || !asked[position] {
			continue
		}
		s, h := m.source(reading, st, decoder, position, layout.Rows(st.Size), &m.pace.Pace), empty.Fork()
		sources = append(sources, s)
		reads.Go(func() {
			if r.Errors[position] = s.all(h); r.Errors[position] == nil {
				r.Sums[position] = h.Sums()
			} else if reading.Err() != nil && FaultOf(r.Errors[position]) == catalog.Sound {
				r.Errors[position] = reading.Err()
			}
		})
	}
	reads.Wait()
	for _, s := range sources {
		r.Bytes += s.received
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
		rebuilding, cancel := context.WithTimeout(ctx, limit)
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
