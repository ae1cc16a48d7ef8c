package commands

import (
	"context"
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

const (
	defaultGCPercent = 100
	// A large catalog is nearly all of a coordinator's heap, and is not garbage.
	coordinatorGCPercent = 35
	// headroom spares a small heap from collections many times a second.
	headroom = 64 << 20
	// The runtime scales its own least heap of 4 MiB by the percentage too.
	mostGCPercent = 100 * headroom / (4 << 20)
)

// gcPercent lets a heap with so many live bytes grow by percent, or by the
// headroom if that is more.
func gcPercent(live uint64, percent int) int {
	return max(percent, int(min(100*headroom/max(live, 1), mostGCPercent)))
}

// tuneGC applies gcPercent after every collection until ctx ends, unless the
// operator has set GOGC.
func tuneGC(ctx context.Context, percent int) {
	if os.Getenv("GOGC") != "" || ctx.Err() != nil {
		return
	}
	samples := []metrics.Sample{{Name: "/gc/heap/live:bytes"}, {Name: "/gc/scan/stack:bytes"}, {Name: "/gc/scan/globals:bytes"}}
	metrics.Read(samples)
	var live uint64
	for _, s := range samples {
		live += s.Value.Uint64()
	}
	debug.SetGCPercent(gcPercent(live, percent))
	runtime.AddCleanup(new(*byte), func(percent int) { tuneGC(ctx, percent) }, percent)
}
