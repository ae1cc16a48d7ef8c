//go:build operations

package integration

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"reflect"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/holdfast/holdfast/internal/api"
)

// probe fetches a path from a member's metrics address.
func (c *cluster) probe(member, path string) (status int, body string, err error) {
	client := http.Client{Timeout: patience, Transport: &http.Transport{DisableKeepAlives: true}}
	resp, err := client.Get("http://" + c.member(member).Metrics + path)
	if err != nil {
		return 0, "", err
	}
	defer resp.Body.Close()
	text, err := io.ReadAll(resp.Body)
	return resp.StatusCode, string(text), err
}

func (c *cluster) awaitProbe(member, path string, want int) (body string) {
	c.t.Helper()
	c.eventually(func() (err error) {
		var status int
		if status, body, err = c.probe(member, path); err == nil && status != want {
			err = fmt.Errorf("%s of %s gives %d: %s", path, member, status, body)
		}
		return err
	})
	return body
}

// metrics returns a member's samples, by their names with labels.
func (c *cluster) metrics(member string) map[string]float64 {
	c.t.Helper()
	samples := map[string]float64{}
	for line := range strings.Lines(c.awaitProbe(member, "/metrics", http.StatusOK)) {
		if i := strings.LastIndexByte(line, ' '); line[0] != '#' {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[i:]), 64)
			c.must(err)
			samples[line[:i]] = value
		}
	}
	return samples
}

func TestMetricsDescribeTheCluster(t *testing.T) {
	c := start(t, 1, 3, "repair.auto=false")
	c.fill("private", 5, filed)
	_, chunk := c.chunkOn("n2")
	c.must(c.FlipBit("n2", chunk.ID))
	c.audit()
	c.lose("n3")
	samples := c.metrics("c1")
	for name, want := range map[string]float64{
		`holdfast_coordinator_is_leader`:                        1,
		`holdfast_objects`:                                      5,
		`holdfast_object_bytes`:                                 5 * filed,
		`holdfast_health{state="unavailable"}`:                  1,
		`holdfast_health{state="safe"}`:                         0,
		`holdfast_stripes{left="-1"}`:                           1,
		`holdfast_stripes{left="0"}`:                            4,
		`holdfast_member_up{kind="node",member="n1"}`:           1,
		`holdfast_member_up{kind="node",member="n3"}`:           0,
		`holdfast_standing{node="n2",standing="suspect"}`:       1,
		`holdfast_damaged_chunks{node="n2"}`:                    1,
		`holdfast_last_round_chunks{node="n2",verdict="wrong"}`: 1,
		`holdfast_last_round_chunks{node="n2",verdict="ok"}`:    4,
	} {
		got, exported := samples[name]
		expect(c, exported && got == want, fmt.Sprint(name, " ", want), got)
	}
	ofNode := c.metrics("n1")
	expect(c, ofNode["holdfast_node_chunks"] == 5 && ofNode["holdfast_node_hashed_bytes_total"] == float64(5*chunk.Size), "the node's own counts", ofNode)

	// Labels are bounded, so nothing that a client names may be in one.
	c.refuses("private", "stat", "private/nothing")
	for _, member := range []string{"c1", "n1"} {
		for name := range c.metrics(member) {
			expect(c, !strings.Contains(name, "private") && !strings.Contains(name, chunk.ID[:32]), "no name in a label", name)
		}
	}
}

func TestReadinessFollowsTheQuorum(t *testing.T) {
	c := start(t, 3, 3)
	for _, name := range c.Members() {
		c.awaitProbe(name, "/healthz", http.StatusOK)
		c.awaitProbe(name, "/readyz", http.StatusOK)
	}
	c.must(c.Kill("c2", "c3"))
	c.awaitProbe("c1", "/readyz", http.StatusServiceUnavailable)
	c.awaitProbe("c1", "/healthz", http.StatusOK)
	c.eventually(func() error {
		samples := c.metrics("c1")
		if _, describes := samples["holdfast_objects"]; describes || samples["holdfast_coordinator_has_leader"] != 0 {
			return errors.New("c1 still speaks for the cluster")
		}
		return nil
	})
	c.launch("c2")
	c.awaitProbe("c1", "/readyz", http.StatusOK)
}

func TestFirstLineSaysWhetherTheDataIsSafe(t *testing.T) {
	c := start(t, 1, 4, "stripe.m=2")
	c.put("a", 1000)
	for i, want := range [][2]string{
		{"Data is safe", "1 object"},
		{"Data is readable", "Bring back n1,"},
		{"Data is at risk", "Bring back n1, n2,"},
		{"Unavailable", "Bring back n1, n2, n3"},
	} {
		c.eventually(func() error {
			line, _, _ := strings.Cut(c.run("status"), "\n")
			if !strings.HasPrefix(line, want[0]) || !strings.Contains(line, want[1]) {
				return fmt.Errorf("with %d nodes down, the first line is %q", i, line)
			}
			return nil
		})
		c.must(c.Kill(c.Nodes()[i]))
	}
}

func TestWebhookGetsFindingsAndLogsAreStructured(t *testing.T) {
	t.Parallel()
	type message struct {
		Event, Cluster, Text string
		Report               api.Report
	}
	var posts atomic.Int64
	messages := make(chan message, 8)
	hook := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var m message
		if err := json.NewDecoder(r.Body).Decode(&m); err != nil || r.Header.Get("Content-Type") != "application/json" {
			t.Errorf("a post of %s: %v", r.Header.Get("Content-Type"), err)
		} else if posts.Add(1) == 1 {
			w.WriteHeader(http.StatusBadGateway) // which must lead to another attempt
		} else {
			messages <- m
		}
	}))
	defer hook.Close()
	c := prepare(t, 1, 3, "webhook.url="+hook.URL+"/secret-path")
	for _, name := range c.Members() {
		c.must(c.Launch(name, "--log-format", "json"))
	}
	cluster := c.awaitState(api.Alive, c.Members()...).Cluster
	c.put("a", filed)
	c.auditClean()
	_, chunk := c.chunkOn("n2")
	c.drop(chunk)
	report := faulty[api.Report](c, "audit")
	select {
	case m := <-messages:
		expect(c, m.Event == "findings" && m.Cluster == cluster && strings.Contains(m.Text, "1 missing") && reflect.DeepEqual(m.Report, report), "the second round's report", m)
	case <-time.After(patience):
		t.Fatalf("the webhook got %d posts", posts.Load())
	}

	for _, name := range c.Members() {
		c.must(c.Terminate(c.ctx(), name))
		log, err := os.ReadFile(c.LogFile(name))
		c.must(err)
		expect(c, len(log) > 0, "a log", name)
		for line := range strings.Lines(string(log)) {
			var record struct{ Time, Level, Msg string }
			err := json.Unmarshal([]byte(line), &record)
			expect(c, err == nil && record.Time != "" && record.Level != "" && record.Msg != "" && !strings.Contains(line, "secret-path"), "a JSON record", line)
		}
	}
}
