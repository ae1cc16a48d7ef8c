//go:build linux && containers

package containers

import (
	"errors"
	"runtime"
	"slices"
	"sync"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

const witnessNode, witnessPort = "n1", 7000

// witness is an honest proxy in front of one node, which notes the challenges.
type witness struct {
	proxy *cheat.Proxy
	mu    sync.Mutex
	seen  []nodeapi.Challenge
}

// startWitness listens inside the node's container, so cuts apply to it too.
func startWitness(t *testing.T, c *cluster) *witness {
	as, err := c.Identity(witnessNode)
	check(t, err)
	with, err := c.Identity("c1")
	check(t, err)
	ns := c.namespace(t, witnessNode)
	defer ns.Close()

	w, node := new(witness), c.members[witnessNode]
	var listening sync.WaitGroup
	listening.Go(func() {
		runtime.LockOSThread() // never unlocked, so no other goroutine inherits the namespace
		if err = unix.Setns(int(ns.Fd()), unix.CLONE_NEWNET); err == nil {
			w.proxy, err = cheat.Start(node.at(witnessPort), as, node.at(node.tls), with)
		}
	})
	listening.Wait()
	check(t, err)
	t.Cleanup(func() { w.proxy.Close() })
	return w
}

// record notes challenges from now until t ends. The first ones stay unanswered
// until release is called, and arrived is nil once there is one.
func (w *witness) record(t *testing.T) (arrived func() error, release func()) {
	released := make(chan struct{})
	release = sync.OnceFunc(func() { close(released) })
	w.proxy.Observe(func(c nodeapi.Challenge) {
		w.mu.Lock()
		w.seen = append(w.seen, c)
		w.mu.Unlock()
		<-released
	})
	t.Cleanup(func() {
		w.proxy.Observe(nil)
		release()
	})
	return func() error {
		if len(w.challenges()) == 0 {
			return errors.New("none has arrived")
		}
		return nil
	}, release
}

func (w *witness) challenges() []nodeapi.Challenge {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.seen)
}
