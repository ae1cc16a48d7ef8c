package nodeapi

import (
	"sync"
	"testing"
	"time"
)

func TestOnlyACrowdThatQueuesIsPaused(t *testing.T) {
	const ms = time.Millisecond
	for name, c := range map[string]struct {
		first, later time.Duration
		calls        int
		least, most  time.Duration
	}{
		"a distant node":       {30 * ms, 30 * ms, plenty, 0, 0},
		"few callers":          {ms, 3 * ms, crowd - 1, 0, 0},
		"a queue of 2 ms":      {ms, 3 * ms, crowd + 1, 5 * ms, 6 * ms},
		"a node that dawdles":  {ms, time.Minute, crowd + 1, longestPause, longestPause},
		"a queue that is gone": {5 * ms, ms, crowd + 1, 0, ms / 100},
	} {
		var b breather
		b.note(c.first)
		for range 100 {
			b.note(c.later)
			b.pause(c.calls)
		}
		if got := b.pause(c.calls); got < c.least || got > c.most {
			t.Errorf("%s: a pause of %v, not %v to %v", name, got, c.least, c.most)
		}
	}
}

func TestAPauseEndsWithTimeOrWithPlenty(t *testing.T) {
	backend, _, c := serve(t)
	for i, step := range []struct {
		pause time.Duration
		puts  int
	}{{time.Hour, plenty}, {20 * time.Millisecond, 1}} {
		started := time.Now()
		c.puts.mu.Lock()
		c.puts.paused = started.Add(step.pause)
		c.puts.mu.Unlock()
		var running sync.WaitGroup
		for range step.puts {
			running.Go(func() {
				if err := c.Put(t.Context(), ChunkID{}, []byte("x"), nil); err != nil {
					t.Error(err)
				}
			})
		}
		running.Wait()
		if requests := int(backend.puts.Load()); requests != i+1 || step.puts < plenty && time.Since(started) < step.pause {
			t.Errorf("%+v: %d requests in all, after %v", step, requests, time.Since(started))
		}
	}
}

func TestALoneCallerDoesNotPayForAnOldCrowd(t *testing.T) {
	_, _, c := serve(t)
	c.puts.breather, c.puts.paused = breather{usual: time.Second, calls: maxGroup}, time.Now().Add(-2*lull)
	if err := c.Put(t.Context(), ChunkID{}, []byte("x"), nil); err != nil {
		t.Fatal(err)
	}
	c.puts.mu.Lock()
	defer c.puts.mu.Unlock()
	if pause := c.puts.breather.pause(1); pause != 0 {
		t.Errorf("its next request waits %v", pause)
	}
}
