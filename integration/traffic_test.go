package integration

import (
	"bytes"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
)

// traffic is clients that each store an object, read it back, and go on to the next.
type traffic struct {
	c        *cluster
	stopping atomic.Bool
	running  sync.WaitGroup

	mu           sync.Mutex
	tried, acked map[string][]byte
	failures     []string
}

// busy is held while traffic runs. Traffic takes all the CPU that it can get, in a
// dozen processes, and that of several clusters would stall other packages' tests for seconds.
var busy sync.Mutex

func (c *cluster) startTraffic(folder string) *traffic {
	busy.Lock()
	tr := &traffic{c: c, tried: map[string][]byte{}, acked: map[string][]byte{}}
	// Packed chunks, chunks with files of their own, and a body that is streamed.
	for _, size := range []int{1000, filed, 3 << 19} {
		dir := c.t.TempDir()
		tr.running.Go(func() {
			for i := 0; !tr.stopping.Load(); i++ {
				if err := tr.once(dir, fmt.Sprintf("%s/%d-%d", folder, size, i), size); err != nil {
					tr.locked(func() { tr.failures = append(tr.failures, err.Error()) })
				}
			}
		})
	}
	c.t.Cleanup(tr.stop)
	return tr
}

func (tr *traffic) once(dir, key string, size int) error {
	data, file := content(key, size), filepath.Join(dir, "object")
	if err := os.WriteFile(file, data, 0o600); err != nil {
		return err
	}
	tr.locked(func() { tr.tried[key] = data })
	if err := tr.c.begin(nil, "put", file, bucket+"/"+key).wait(); err != nil {
		return err
	}
	tr.locked(func() { tr.acked[key] = data })
	if err := tr.c.begin(nil, "get", bucket+"/"+key, file).wait(); err != nil {
		return err
	}
	got, err := os.ReadFile(file)
	if err == nil && !bytes.Equal(got, data) {
		tr.c.t.Errorf("%s reads back as other bytes", key)
	}
	return err
}

func (tr *traffic) locked(do func()) {
	tr.mu.Lock()
	defer tr.mu.Unlock()
	do()
}

// flows waits for some more writes to be acknowledged.
func (tr *traffic) flows() {
	tr.c.t.Helper()
	var before int
	tr.locked(func() { before = len(tr.acked) })
	tr.c.eventually(func() (err error) {
		tr.locked(func() {
			if len(tr.acked) < before+6 {
				err = fmt.Errorf("only %d more writes were acknowledged, and these failed: %.3000s", len(tr.acked)-before, fmt.Sprint(tr.failures))
			}
		})
		return err
	})
}

// stop ends the traffic, and expects the cluster to hold what it acknowledged.
func (tr *traffic) stop() {
	if tr.stopping.Swap(true) {
		return
	}
	tr.running.Wait()
	busy.Unlock()
	maps.Copy(tr.c.stored, tr.acked)
}
