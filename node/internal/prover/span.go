package prover

import (
	"cmp"
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/internal/nodeapi/spread"
	"github.com/holdfast/holdfast/node/internal/disk"
	"github.com/holdfast/holdfast/node/internal/store"
)

// maxGap is how many unwanted bytes cost less to read than another request to the disk.
const maxGap = 32 << 10

// A span is packed chunks that lie close enough to share one read.
type span struct {
	pack       *sharedPack
	members    []member
	start, end int64
}

type member struct {
	index int
	place store.Place
}

// A sharedPack is opened by the first of its spans and closed by the last.
type sharedPack struct {
	open  sync.Once
	file  disk.File // nil if it could not be opened
	users atomic.Int32
}

func (p *sharedPack) release() {
	if p.users.Add(-1) == 0 && p.file != nil {
		_ = p.file.Close()
	}
}

// closeAll releases the spans that never ran.
func closeAll(spans []*span) {
	for _, s := range spans {
		if s.pack != nil {
			s.pack.release()
		}
	}
}

// plan sorts the challenges into spans, and those that need reads of their own.
func (b *batch) plan() (spans []*span, singles []int) {
	var members []member
	for i, c := range b.challenges {
		if c.Family.Check(c.Point) != nil || b.stuck.has(c.ID) {
			b.give(i, nodeapi.Answer{})
		} else if place, packed := b.store.Locate(c.ID); packed && place.Length == c.Length {
			members = append(members, member{i, place})
		} else {
			singles = append(singles, i)
		}
	}
	slices.SortFunc(members, func(a, b member) int {
		return cmp.Or(cmp.Compare(a.place.Pack, b.place.Pack), cmp.Compare(a.place.Offset, b.place.Offset))
	})
	limit := b.flow.Step(disk.MaxBuffer)
	var last *span
	for i, m := range members {
		start, end := m.place.Offset, m.place.Offset+m.place.Length
		sameFile := last != nil && m.place.SameFile(last.members[0].place)
		if sameFile && start-last.end <= maxGap && disk.Window(last.start, end-last.start) <= limit {
			last.members, last.end = last.members[:len(last.members)+1], max(last.end, end)
			continue
		}
		next := &span{members: members[i : i+1], start: start, end: end}
		if sameFile {
			next.pack = last.pack
		} else {
			next.pack = new(sharedPack)
		}
		next.pack.users.Add(1)
		last, spans = next, append(spans, next)
	}
	return spans, singles
}

// proveSpan falls back on a read for each chunk if the shared read fails or
// hangs, so that a bad sector costs only the chunks that lie on it.
func (b *batch) proveSpan(s *span) {
	pack := s.pack
	s.pack = nil
	defer pack.release()
	var wanted int64
	for _, m := range s.members {
		wanted += m.place.Length
	}
	if b.take(b.ctx, wanted) != nil {
		return
	}
	for _, m := range s.members {
		b.started[m.index].Store(true)
	}
	separately := sync.OnceFunc(func() {
		paid := func(ctx context.Context, _ int64) error { return ctx.Err() }
		spread.Plan{Workers: 1, Patience: patience}.Run(b.ctx, len(s.members), func(i int) {
			if index := s.members[i].index; !b.answered[index].Load() {
				b.prove(index, paid)
			}
		})
	})
	if len(s.members) > 1 {
		timer := time.AfterFunc(10*patience, separately)
		defer func() {
			if !timer.Stop() {
				separately() // waits for it
			}
		}()
	}
	if !b.readSpan(s, pack) {
		separately()
	}
}

func (b *batch) readSpan(s *span, pack *sharedPack) bool {
	pack.open.Do(func() {
		if f, err := b.store.OpenPack(s.members[0].place, disk.Direct); err == nil {
			pack.file = f
		}
	})
	if pack.file == nil {
		return false
	}
	size := disk.Window(s.start, s.end-s.start)
	giveBack, err := b.borrow(size)
	if err != nil {
		return false
	}
	defer giveBack()
	buffer := disk.GetBuffer(size)
	defer buffer.Release()
	data, err := buffer.Fill(pack.file, s.start, s.end-s.start)
	if err != nil {
		return false
	}
	for _, m := range s.members {
		c := b.challenges[m.index]
		h := fingerprint.New(c.Family, c.Point)
		_, _ = h.Write(data[m.place.Offset-s.start:][:m.place.Length])
		b.give(m.index, nodeapi.Answer{Outcome: nodeapi.Answered, Value: h.Sum64()})
	}
	return true
}
