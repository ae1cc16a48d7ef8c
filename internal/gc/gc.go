// Package gc paces the garbage collector of a long-running process.
package gc

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	// Default is the runtime's own percentage.
	Default = 100
	// Coordinator is lower, since a large catalog is nearly all of the heap, and is not garbage.
	Coordinator = 20

	// headroom spares a small heap from collections many times a second. A middling
	// one may grow by half, up to wideHeadroom.
	headroom, wideHeadroom = 64 << 20, 256 << 20
	// The runtime scales its own least heap of 4 MiB by the percentage too.
	mostPercent = 100 * headroom / (4 << 20)
)

// paced lets a heap with so many live bytes grow by percent, or by the
// headroom if that is more.
func paced(live uint64, percent int) int {
	room := min(max(live/2, headroom), wideHeadroom)
	return max(percent, int(min(100*room/max(live, 1), mostPercent)))
}

// Tune lets the heap grow by percent between collections, or by 64 to 256 MiB if
// that is more, until ctx ends. It does nothing if the operator has set GOGC.
func Tune(ctx context.Context, percent int) {
	if os.Getenv("GOGC") != "" || ctx.Err() != nil {
		return
	}
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"}, {Name: "/gc/scan/globals:bytes"}}
	metrics.Read(samples)
	var live uint64
	for _, s := range samples {
		live += s.Value.Uint64()
	}
	debug.SetGCPercent(paced(live, percent))
	runtime.AddCleanup(new(*byte), func(percent int) { Tune(ctx, percent) }, percent)
}
