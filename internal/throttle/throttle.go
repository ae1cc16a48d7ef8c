// Package throttle limits how often each caller may do something, so that one who
// floods a member costs it little and the other callers nothing.
package throttle

import (
	"hash/maphash"
	"net"
	"net/netip"
	"sync"

	"golang.org/x/time/rate"
)

// Limit gives each key a rate, and lets it save up for a burst. It is safe for
// concurrent use.
type Limit[Key comparable] struct {
	perSecond rate.Limit
	burst     int
	buckets   sync.Map
}

// New returns a limit that keeps a bucket for every key, so strangers must not be
// able to make up keys. A rate of 0 allows everything.
func New[Key comparable](perSecond, burst int) *Limit[Key] {
	return &Limit[Key]{perSecond: rate.Limit(perSecond), burst: burst}
}

// Allow reports whether the key may go on now, and if so counts that.
func (l *Limit[Key]) Allow(key Key) bool {
	if l.perSecond == 0 {
		return true
	}
	bucket, known := l.buckets.Load(key)
	if !known {
		bucket, _ = l.buckets.LoadOrStore(key, rate.NewLimiter(l.perSecond, l.burst))
	}
	return bucket.(*rate.Limiter).Allow()
}

// sourceBuckets bounds the memory of Sources, however many addresses call.
const sourceBuckets = 4096

// Sources is a Limit by IP address. Two addresses share a bucket only by a chance
// that neither can steer.
type Sources struct {
	limit *Limit[uint64]
	seed  maphash.Seed
}

// BySource returns a limit for callers who have not yet shown who they are.
func BySource(perSecond, burst int) Sources {
	return Sources{New[uint64](perSecond, burst), maphash.MakeSeed()}
}

// Allow takes the address of a TCP or UDP peer.
func (s Sources) Allow(from net.Addr) bool {
	var ip netip.Addr
	if peer, ok := from.(interface{ AddrPort() netip.AddrPort }); ok {
		ip = peer.AddrPort().Addr()
	}
	return s.limit.Allow(maphash.Comparable(s.seed, ip.As16()) % sourceBuckets)
}
