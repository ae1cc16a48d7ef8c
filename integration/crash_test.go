package integration

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"
)

func TestSIGKILLLosesNothingAcknowledged(t *testing.T) {
	t.Parallel()
	for name, kill := range map[string]func(*cluster, *traffic){
		"a node": func(c *cluster, tr *traffic) {
			c.lose("n2")
			tr.flows()
			c.launch("n2")
		},
		"the leader": func(c *cluster, tr *traffic) {
			leader := c.leader()
			c.lose(leader)
			tr.flows()
			c.launch(leader)
		},
		"everything": func(c *cluster, tr *traffic) {
			for range 2 {
				c.must(c.Kill(c.Members()...))
				c.launch(c.Members()...)
				tr.flows()
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			c := start(t, 3, 4, "catalog.snapshot_every=16")
			tr := c.startTraffic("crash")
			tr.flows()
			kill(c, tr)
			tr.flows()
			tr.stop()

			dir := c.readAll()
			for key, want := range tr.tried {
				got, err := os.ReadFile(filepath.Join(dir, key))
				expect(c, errors.Is(err, fs.ErrNotExist) || bytes.Equal(got, want), "an interrupted write to be whole or absent", key)
			}
			c.auditClean()
			for _, n := range c.status().Nodes {
				expect(c, n.Standing == "good", "no blame for a crash", n)
			}
		})
	}
}
