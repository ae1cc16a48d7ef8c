package gossip

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"net"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/holdfast/holdfast/internal/identity"
)

func testKey() []byte { return bytes.Repeat([]byte{7}, identity.KeySize) }

func config(name string, seeds ...string) Config {
	self := Hint{Name: name, Kind: identity.Node, Address: "127.0.0.1:1", Free: 5}
	return Config{Self: self, Listen: "127.0.0.1:0", Seeds: seeds, Key: testKey()}
}

func start(t testing.TB, c Config) *Gossip {
	t.Helper()
	g, err := Start(c)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { g.Close() })
	return g
}

// await looks again only when Changed says so, and so tests that too.
func await(t testing.TB, g *Gossip, ok func([]Hint) bool) {
	t.Helper()
	for deadline := time.After(time.Minute); !ok(g.Hints()); {
		select {
		case <-g.Changed():
		case <-deadline:
			t.Fatalf("gave up with hints %+v", g.Hints())
		}
	}
}

func count(n int) func([]Hint) bool { return func(h []Hint) bool { return len(h) == n } }

func has(want Hint) func([]Hint) bool {
	return func(h []Hint) bool { return slices.Contains(h, want) }
}

func converge(t testing.TB, n int) []*Gossip {
	members := []*Gossip{start(t, config("n0"))}
	for i := 1; i < n; i++ {
		members = append(members, start(t, config(fmt.Sprint("n", i), members[0].Address())))
	}
	for _, g := range members {
		await(t, g, count(n))
	}
	return members
}

func closeAll(members []*Gossip) {
	var wg sync.WaitGroup
	for _, g := range members {
		wg.Go(func() { g.Close() })
	}
	wg.Wait()
}

func TestMembersLearnOfJoinsFreeSpaceAndLeaves(t *testing.T) {
	members := converge(t, 11)
	defer closeAll(members)
	members[3].SetFree(1 << 40)
	await(t, members[0], has(Hint{"n3", identity.Node, "127.0.0.1:1", 1 << 40}))
	if err := members[3].Close(); err != nil {
		t.Fatal(err)
	}
	members[3].SetFree(1)
	await(t, members[0], count(10))
}

// idleAddress is free, and stays so: the system hands out only higher ports by
// itself, and the clusters of other tests take only lower ones.
func idleAddress(t *testing.T) string {
	for _, offset := range rand.Perm(768) {
		c := config("seed")
		c.Listen = fmt.Sprint("127.0.0.1:", 32000+offset)
		if g, err := Start(c); err == nil {
			g.Close()
			return c.Listen
		}
	}
	t.Fatal("no port from 32000 to 32767 is free")
	return ""
}

func TestASeedMayBeAHostNameAndComeUpLate(t *testing.T) {
	address := idleAddress(t)
	node := start(t, config("n1", strings.Replace(address, "127.0.0.1", "localhost", 1)))
	// The second pass is a restart, by a seed that knows of no one.
	for free := range int64(2) {
		c := config("seed")
		c.Listen, c.Self.Free = address, free
		seed := start(t, c)
		await(t, seed, has(config("n1").Self))
		await(t, node, has(c.Self))
		seed.Close()
	}
}

func TestANameCannotBeTakenAheadOfItsOwner(t *testing.T) {
	seed := start(t, config("seed"))
	start(t, config("n1", seed.Address()))
	await(t, seed, count(2))
	owner := config("n1", seed.Address())
	owner.Self.Address = "127.0.0.1:2"
	start(t, owner)
	await(t, seed, count(3))
	if got := seed.Hints()[0]; got != owner.Self {
		t.Errorf("the first hint is %+v, want the newest, %+v", got, owner.Self)
	}
}

func TestAnotherKeyCannotJoin(t *testing.T) {
	seed := start(t, config("seed"))
	c := config("n1")
	c.Key = bytes.Repeat([]byte{8}, identity.KeySize)
	if err := start(t, c).join(t.Context(), seed.Address()); err == nil || len(seed.Hints()) != 1 {
		t.Errorf("join: %v, with hints %+v", err, seed.Hints())
	}
}

func TestCloseHangsUpOnASeedThatSaysNothing(t *testing.T) {
	mute, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer mute.Close()
	g := start(t, config("n1"))
	joined := make(chan error)
	go func() { joined <- g.join(t.Context(), mute.Addr().String()) }()
	conn, err := mute.Accept()
	if err != nil {
		t.Fatal(err)
	}
	defer conn.Close()
	g.Close()
	if err := <-joined; err == nil || strings.Contains(err.Error(), "timeout") {
		t.Errorf("the join ended with %v, want it cut off", err)
	}
}

func TestStartRefuses(t *testing.T) {
	taken := start(t, config("n1")).Address()
	for want, spoil := range map[string]func(*Config){
		"key of 32 bytes":  func(c *Config) { c.Key = nil },
		"bad name":         func(c *Config) { c.Self.Name = "a b" },
		`found "client"`:   func(c *Config) { c.Self.Kind = identity.Client },
		"HOST:PORT":        func(c *Config) { c.Self.Address = "n1/x:1" },
		"gossip.advertise": func(c *Config) { c.Listen = ":0" },
		"failed to start":  func(c *Config) { c.Listen = taken },
	} {
		c := config("n2")
		spoil(&c)
		if _, err := Start(c); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func BenchmarkConvergence(b *testing.B) {
	for b.Loop() {
		members := converge(b, 11)
		b.StopTimer()
		closeAll(members)
		b.StartTimer()
	}
}
