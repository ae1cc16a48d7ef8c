package nodeapi

import (
	"context"
	"sync"
	"sync/atomic"
	"time"
)

// A batcher lets small calls share requests. A call leaves at once if no
// request is under way. Otherwise it leaves, with all that gathered meanwhile,
// when that request ends or has taken longer than patience. Under load, a breather
// adds a pause.
type batcher struct {
	pool     *pool
	route    string
	head     []byte // opens every request
	patience time.Duration

	mu       sync.Mutex
	leading  *batch // the request that others wait for
	next     *batch
	breather breather
	paused   time.Time // until when
}

// A batch's goroutine belongs to its callers, and ends when the last has left.
type batch struct {
	body    []byte
	sizes   []int
	results []chan result
	weight  int
	timer   *time.Timer // ends its pause

	ctx     context.Context
	cancel  context.CancelFunc
	waiting atomic.Int32
}

type result struct {
	data []byte
	err  error
}

// do copies item and data into a request, and waits for a result of size bytes.
func (q *batcher) do(ctx context.Context, item, data []byte, size int) ([]byte, error) {
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	done := make(chan result, 1)
	q.mu.Lock()
	if q.next != nil && (len(q.next.sizes) == maxGroup || q.next.weight+len(data)+size > groupBytes) {
		q.launch()
	}
	if q.next == nil {
		if q.leading == nil && time.Since(q.paused) > lull {
			q.breather.calls = 0
		}
		q.next = &batch{body: append([]byte(nil), q.head...)}
		q.next.ctx, q.next.cancel = context.WithCancel(context.Background())
	}
	b := q.next
	b.body = append(append(b.body, item...), data...)
	b.sizes, b.results = append(b.sizes, size), append(b.results, done)
	b.weight += len(data) + size
	b.waiting.Add(1)
	q.advance()
	q.mu.Unlock()

	select {
	case r := <-done:
		if b.waiting.Add(-1) == 0 {
			b.cancel()
		}
		return r.data, r.err
	case <-ctx.Done():
		q.mu.Lock()
		defer q.mu.Unlock()
		if b.waiting.Add(-1) == 0 {
			b.cancel()
			if q.next == b {
				q.next = nil
			}
		}
		return nil, ctx.Err()
	}
}

// advance sends the next request if it has nothing to wait for. It needs mu.
func (q *batcher) advance() {
	b := q.next
	if b == nil || q.leading != nil {
		return
	}
	if left := time.Until(q.paused); left <= 0 || len(b.sizes) >= plenty {
		q.launch()
	} else if b.timer == nil {
		b.timer = time.AfterFunc(left, func() {
			q.mu.Lock()
			defer q.mu.Unlock()
			if q.next == b {
				q.launch()
			}
		})
	}
}

// launch needs mu.
func (q *batcher) launch() {
	b := q.next
	if b.timer != nil {
		b.timer.Stop()
	}
	q.leading, q.next = b, nil
	go q.send(b)
}

// stepAside lets the calls that wait for b go.
func (q *batcher) stepAside(b *batch) {
	q.mu.Lock()
	defer q.mu.Unlock()
	if q.leading != b {
		return
	}
	q.leading, q.paused = nil, time.Now().Add(q.breather.pause(len(b.sizes)))
	q.advance()
}

func (q *batcher) send(b *batch) {
	defer b.cancel()
	defer time.AfterFunc(q.patience, func() { q.stepAside(b) }).Stop()

	started, left := time.Now(), len(b.results)
	var last func()
	x, err := q.pool.begin(b.ctx, request{route: q.route, body: [][]byte{b.body}})
	if err == nil {
		err = readResults(x.reply.Body, b.sizes, func(i int, data []byte, err error) {
			done := b.results[i]
			b.results[i] = nil
			if left--; left == 0 {
				// Held until the connection is back in the pool, for the caller's next call.
				last = func() { done <- result{data, err} }
				return
			}
			done <- result{data, err}
		})
		x.release(err == nil && x.ended())
	}
	if err == nil {
		q.mu.Lock()
		q.breather.note(time.Since(started))
		q.mu.Unlock()
	}
	q.stepAside(b)
	if last != nil {
		last()
	}
	for _, done := range b.results {
		if done != nil {
			done <- result{err: err}
		}
	}
}
