//go:build unix

package commands

import (
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"strings"
	"testing"
)

func TestDevAndDashboardPrintLinksThatWork(t *testing.T) {
	u := newUser(t)
	var running []*exec.Cmd
	for _, c := range []struct {
		field string
		args  []string
	}{
		{"dashboard", []string{"dev", "--json", "--coordinators=1", "--nodes=2", "--set=stripe.k=1", "--set=stripe.m=1"}},
		{"url", []string{"dashboard", "--json"}},
	} {
		cmd := u.command(c.args...)
		out, err := cmd.StdoutPipe()
		u.must(err)
		u.must(cmd.Start())
		t.Cleanup(func() { _, _ = cmd.Process.Kill(), cmd.Wait() })
		running = append(running, cmd)
		var ready map[string]json.RawMessage
		var link string
		u.must(json.NewDecoder(out).Decode(&ready))
		u.must(json.Unmarshal(ready[c.field], &link))

		base, token, _ := strings.Cut(link, "#token=")
		req, err := http.NewRequestWithContext(u.ctx, http.MethodGet, base+"api/overview", nil)
		u.must(err)
		req.Header.Set("Authorization", "Bearer "+token)
		resp, err := http.DefaultClient.Do(req)
		u.must(err)
		body, err := io.ReadAll(resp.Body)
		resp.Body.Close()
		if err != nil || !strings.Contains(string(body), `"leader":"c1"`) {
			t.Errorf("%s: %s: %v", c.args[0], body, err)
		}
	}
	for _, cmd := range running {
		u.must(cmd.Process.Signal(os.Interrupt))
		u.expect(cmd, 0, "")
	}
}
