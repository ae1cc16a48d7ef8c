package coordinator_test

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/local/site"
)

// row is the plaintext in one row of a 4+2 stripe.
const row = 4 * 128 << 10

func TestObjectsOfEverySizeAndRange(t *testing.T) {
	t.Parallel()
	c := start(t, 3, 8)
	for _, size := range []int{0, 1, 4096, row - 1, row, row + 1, 1 << 20, 1<<20 + 1, 7*row + 13} {
		name := fmt.Sprint("b/", size)
		data := content(name, size)
		_, err := c.client.Put(t.Context(), name, iotest.HalfReader(bytes.NewReader(data)), client.PutOptions{})
		c.ok(err)
		c.expect(name, data)
		for _, r := range [][2]int{{size, 0}, {size / 2, 0}, {size / 3, size/3 + 1}, {min(size, row-1), 2}, {max(0, size-1), 1 << 40}} {
			got, err := c.get(name, client.GetOptions{Offset: int64(r[0]), Length: int64(r[1])})
			want := data[r[0]:]
			if r[1] > 0 {
				want = want[:min(r[1], len(want))]
			}
			if err != nil || !bytes.Equal(got, want) {
				t.Fatalf("%s, range %v: %d bytes, %v", name, r, len(got), err)
			}
		}
		if _, err := c.get(name, client.GetOptions{Offset: int64(size) + 1}); !errors.Is(err, client.ErrBadRange) {
			t.Fatalf("%s past its end: %v", name, err)
		}
	}
	for _, key := range []string{"/", "..", "a//b/../", "\x00\r\n", "%2F?#&+ ", "\u202e日本\ufffd", strings.Repeat("\x01", api.MaxKey)} {
		c.expect("keys/"+key, c.put("keys/"+key, 10))
	}
	for _, name := range []string{"b", "b/", "/k", "b c/k", "b/\xff", "b/" + strings.Repeat("k", api.MaxKey+1)} {
		if _, err := c.client.Put(t.Context(), name, strings.NewReader("x"), client.PutOptions{}); !errors.Is(err, client.ErrInvalid) {
			t.Errorf("put %.20q: %v", name, err)
		}
	}
	c.audit(nil)
}

func TestFailedPutChangesNothing(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 6)
	old := c.put("b/k", 100)
	for _, size := range []int{10, 3 << 20} {
		for _, failure := range []error{errors.New("the disk failed"), io.ErrUnexpectedEOF} {
			source := io.MultiReader(bytes.NewReader(content("x", size)), iotest.ErrReader(failure))
			if _, err := c.client.Put(t.Context(), "b/k", source, client.PutOptions{}); !errors.Is(err, failure) {
				t.Fatalf("a source that fails after %d bytes: %v", size, err)
			}
		}
		if _, err := c.client.Put(t.Context(), "b/k", bytes.NewReader(content("x", size)), client.PutOptions{If: client.Condition{Absent: true}}); !errors.Is(err, client.ErrConditionFailed) {
			t.Fatalf("a conditional put: %v", err)
		}
	}

	// One node short is enough, with a hole that a repair fills. Two are not.
	c.stop("n1")
	short := [][]byte{c.put("b/0", 100), c.put("b/1", 2<<20)}
	c.stop("n2")
	_, err := c.client.Put(t.Context(), "b/k", strings.NewReader("x"), client.PutOptions{})
	if !errors.Is(err, client.ErrTooFewNodes) || !strings.Contains(err.Error(), "put b/k: 4 of 6 nodes are up, and a 4+2 stripe needs 5") {
		t.Fatal(err)
	}
	c.expect("b/k", old)
	c.resume("n1", "n2")
	c.audit(nil)
	if report := call(c, api.Repair, api.RepairRequest{}); report.Repaired != 2 {
		t.Fatalf("%+v", report)
	}
	if report := c.audit(nil); report.BytesReadBack != 0 || report.Nodes[0].OK != 3 {
		t.Fatalf("the old tokens do not pass on the new chunks: %+v", report)
	}
	c.stop("n3", "n4")
	c.expect("b/0", short[0])
	c.expect("b/1", short[1])
}

// stopper stops a node in the middle of a stream.
type stopper struct{ stop func() }

func (s stopper) Read([]byte) (int, error) {
	s.stop()
	return 0, io.EOF
}

func TestStreamOutlivesItsNodes(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 6, "stripe.k=2", "stripe.m=3")
	proxies := c.proxies("n1", "n2")
	c.stop("n6")
	data := content("x", 48<<20)
	// The stripe ends where a node fails only if the next one can do better.
	source := io.MultiReader(
		bytes.NewReader(data[:16<<20]), stopper{func() { proxies["n1"].Close() }},
		bytes.NewReader(data[16<<20:32<<20]), stopper{func() { c.resume("n6"); proxies["n2"].Close() }},
		bytes.NewReader(data[32<<20:]),
	)
	_, err := c.client.Put(t.Context(), "b/k", source, client.PutOptions{})
	c.ok(err)
	c.expect("b/k", data)
	if stripes := call(c, api.Inspect, api.Name{Name: "b/k"}).Stripes; len(stripes) != 2 || len(stripes[0].Chunks) != 3 || len(stripes[1].Chunks) != 4 {
		t.Fatalf("%+v", stripes)
	}
	c.audit(nil)
}

func TestRepeatOfAPutGetsItsOutcome(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 1, "stripe.k=1", "stripe.m=0")
	user := c.as(nil, identity.Principal{Kind: identity.Client, Name: "user", Role: identity.Write})
	header := []string{
		api.HeaderRequestID, "once", api.HeaderRequest, api.Pack(api.PutRequest{Name: "b/k", If: api.Condition{Absent: true}}),
		api.HeaderEnd, api.Pack(api.PutEnd{CRC32C: api.UpdateCRC(0, []byte("x"))}),
	}
	first := user.send("PUT data", "x", header...)
	later := c.put("b/k", 10)
	c.stop("n1")
	if again := user.send("PUT data", "x", header...); first.Code != "" || again.Code != "" {
		t.Fatalf("the put got %+v, and its repeat %+v", first, again)
	}
	c.resume("n1")
	c.expect("b/k", later)
}

func TestGetPassesBadNodesOrNamesThem(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 6)
	proxies := c.proxies(c.Nodes()...)
	for i, bad := range []cheat.Behaviour{{Reads: cheat.CorruptReads}, {Reads: cheat.MissingReads}, {Reads: cheat.RefuseReads}, {Reads: cheat.StallReads}, {Trickle: 20 * time.Millisecond}} {
		name := fmt.Sprint("b/", i)
		data := c.put(name, 5*row)
		// A fresh coordinator has no reason yet to avoid any node.
		c.ok(c.Stop("c1"))
		c.ok(c.Resume("c1"))
		c.await(site.InState(api.Alive, c.Nodes()...))
		chunks := c.stripe(name).Chunks
		for _, chunk := range chunks[:2] {
			proxies[chunk.Node].Behave(bad)
		}
		c.expect(name, data)
		if i == 0 {
			proxies[chunks[5].Node].Behave(bad)
			got, err := c.get(name, client.GetOptions{})
			for _, part := range []string{"get b/0: ", chunks[0].Node + " sent wrong", chunks[1].Node + " sent wrong", chunks[5].Node + " sent wrong"} {
				if len(got) > 0 || !errors.Is(err, client.ErrUnreadable) || !strings.Contains(err.Error(), part) {
					t.Fatalf("%d bytes, and an error without %q: %v", len(got), part, err)
				}
			}
		}
		for _, p := range proxies {
			p.Behave(cheat.Behaviour{})
		}
	}
}

func TestDamageInDifferentRowsIsMended(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 8)
	data := c.put("b/k", 6*row)
	flip := func(chunks []api.Chunk, rowOf func(position int) int) {
		for _, chunk := range chunks {
			path, err := c.ChunkFile(chunk.Node, chunk.ID)
			c.ok(err)
			sealed, err := os.ReadFile(path)
			c.ok(err)
			sealed[rowOf(chunk.Position)*len(sealed)/6+5] ^= 1
			c.ok(os.WriteFile(path, sealed, 0o600))
		}
	}
	want := map[string]string{}
	chunks := c.stripe("b/k").Chunks
	for _, chunk := range chunks[:4] {
		want[chunk.Node] = "wrong"
	}
	flip(chunks[:4], func(position int) int { return position })
	c.audit(want)
	c.expect("b/k", data)
	if report := call(c, api.Repair, api.RepairRequest{}); report.Repaired != 4 || len(report.Lost) != 0 {
		t.Fatalf("%+v", report)
	}
	c.audit(nil)

	// In one row it is not: the read stops there, and says why.
	flip(c.stripe("b/k").Chunks[:3], func(int) int { return 4 })
	got, err := c.get("b/k", client.GetOptions{})
	if !errors.Is(err, client.ErrUnreadable) || !bytes.Equal(got, data[:4*row]) {
		t.Fatalf("%d bytes, %v", len(got), err)
	}
	c.await(func(s api.ClusterStatus) error {
		if s.Health != api.Damaged {
			return errors.New(s.Summary)
		}
		return nil
	})
	if report := call(c, api.Repair, api.RepairRequest{}); report.Repaired != 0 || !slices.Equal(report.Lost, []string{"b/k"}) {
		t.Fatalf("%+v", report)
	}
}

func TestClientFollowsTheLeader(t *testing.T) {
	t.Parallel()
	c := start(t, 3, 3, "stripe.k=2", "stripe.m=1")
	data := c.put("b/k", 4<<20)
	for _, name := range c.Coordinators() {
		c.ok(c.Stop(name))
		c.expect("b/k", data)
		data = c.put("b/k", len(data)+1)
		c.resume(name)
	}
}
