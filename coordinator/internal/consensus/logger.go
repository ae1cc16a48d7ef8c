package consensus

import (
	"context"
	"fmt"
	"io"
	"log/slog"
	"sync"
	"time"

	"github.com/hashicorp/go-hclog"
)

// repeatAfter spaces out a complaint that Raft makes several times a second.
const repeatAfter = time.Minute

// bridge passes Raft's messages to slog. All but its errors are for debugging.
type bridge struct {
	alive context.Context
	log   *slog.Logger
	mu    sync.Mutex
	said  map[string]time.Time
}

// newLogger keeps quiet once alive has ended, when Raft meets its closed sockets.
func newLogger(alive context.Context, log *slog.Logger) hclog.Logger {
	logger := hclog.NewInterceptLogger(&hclog.LoggerOptions{Output: io.Discard, Level: hclog.Off})
	logger.RegisterSink(&bridge{alive: alive, log: log.With("part", "raft"), said: map[string]time.Time{}})
	return logger
}

func (b *bridge) Accept(_ string, level hclog.Level, message string, args ...any) {
	fields := make([]any, len(args))
	for i, arg := range args {
		if f, ok := arg.(hclog.Format); ok {
			arg = fmt.Sprintf(fmt.Sprint(f[0]), f[1:]...)
		}
		fields[i] = fmt.Sprint(arg)
	}
	b.mu.Lock()
	news := level >= hclog.Error && b.alive.Err() == nil && time.Since(b.said[message]) > repeatAfter
	if news {
		b.said[message] = time.Now()
	}
	b.mu.Unlock()
	switch {
	case !news:
		b.log.Debug(message, fields...)
	case len(fields) > 0 && (fields[0] == "peer" || fields[0] == "target"): // another coordinator is down
		b.log.Info(message, fields...)
	default:
		b.log.Warn(message, fields...)
	}
}
