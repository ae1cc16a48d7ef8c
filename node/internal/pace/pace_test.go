package pace

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/holdfast/holdfast/internal/nodeapi"
)

// race runs two flows for 20 s of fake time, one greedy and one modest, and
// returns the bytes a second that each moved.
func race(rate int64, users bool) (greedy, modest int64) {
	p := New()
	ctx, cancel := context.WithTimeout(context.Background(), 20*time.Second)
	defer cancel()
	var moved [2]atomic.Int64
	var running sync.WaitGroup
	for i, workers := range []int{8, 1} {
		flow := p.Flow(&nodeapi.Pace{Rate: rate})
		for range workers {
			running.Go(func() {
				for flow.Take(ctx, rate/25) == nil {
					moved[i].Add(rate / 25)
				}
			})
		}
	}
	for users && p.Flow(nil).Take(ctx, 1) == nil {
		time.Sleep(quiet / 2)
	}
	running.Wait()
	return moved[0].Load() / 20, moved[1].Load() / 20
}

func TestFlowsShareTheRateAndGiveWay(t *testing.T) {
	for _, rate := range []int64{1000, 100 << 20} {
		for users, want := range map[bool]int64{false: rate / 2, true: rate / 16} {
			synctest.Test(t, func(t *testing.T) {
				greedy, modest := race(rate, users)
				if min(greedy, modest) < want*90/100 || max(greedy, modest) > want*110/100 {
					t.Errorf("rate %d, users %v: %d and %d, want %d each", rate, users, greedy, modest, want)
				}
			})
		}
	}
}

func TestAnAbandonedRequestLeavesNoDebt(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p, slow := New(), &nodeapi.Pace{Rate: 1000}
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		if p.Flow(slow).Take(ctx, 1<<30) == nil {
			t.Fatal("1 GiB passed")
		}
		start := time.Now()
		for flow, n := range map[*Flow]int64{p.Flow(slow): 10, p.Flow(nil): 1 << 40, p.Flow(&nodeapi.Pace{}): 1 << 40} {
			if err := flow.Take(t.Context(), n); err != nil || time.Since(start) > 200*time.Millisecond {
				t.Errorf("waited %v: %v", time.Since(start), err)
			}
		}
	})
}
