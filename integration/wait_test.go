package integration

import (
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local/site"
)

// eventually waits until check returns nil.
func (c *cluster) eventually(check func() error) {
	c.t.Helper()
	for deadline := time.Now().Add(patience); ; time.Sleep(pollEvery) {
		err := check()
		if err == nil {
			return
		} else if time.Now().After(deadline) {
			c.t.Fatalf("after %v: %v", patience, err)
		}
	}
}

// await waits for a status that holds. It saves the cost of a process per look.
func (c *cluster) await(what string, holds func(api.ClusterStatus) bool) (s api.ClusterStatus) {
	c.t.Helper()
	conn := c.connect()
	defer conn.Close()
	c.eventually(func() (err error) {
		if s, err = link.Call(c.ctx(), conn, api.Status, api.StatusRequest{}); err != nil || s.Leader != "" && holds(s) {
			return err
		}
		text, _ := json.Marshal(s)
		return fmt.Errorf("waiting for %s, the status is %s", what, text)
	})
	return s
}

// throughout checks that something stays so while the leader has time to spoil it.
func (c *cluster) throughout(span time.Duration, what string, holds func(api.ClusterStatus) bool) {
	c.t.Helper()
	end := time.Now().Add(span)
	c.await(what, func(s api.ClusterStatus) bool {
		c.t.Helper()
		expect(c, holds(s), what, s)
		return s.Time.After(end)
	})
}

func (c *cluster) awaitState(state string, names ...string) api.ClusterStatus {
	c.t.Helper()
	return c.await(fmt.Sprint(names, " to be ", state), func(s api.ClusterStatus) bool { return site.InState(state, names...)(s) == nil })
}

func (c *cluster) awaitHealth(h api.Health) api.ClusterStatus {
	c.t.Helper()
	return c.await("the health "+string(h), func(s api.ClusterStatus) bool { return s.Health == h })
}

func (c *cluster) leader() string {
	c.t.Helper()
	return c.awaitState(api.Alive).Leader
}

func (c *cluster) awaitLog(name, text string) {
	c.t.Helper()
	c.eventually(func() error {
		log, err := os.ReadFile(c.LogFile(name))
		if err == nil && !strings.Contains(string(log), text) {
			err = fmt.Errorf("%s has not logged %q", name, text)
		}
		return err
	})
}
