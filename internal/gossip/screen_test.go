package gossip

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"slices"
	"testing"

	"github.com/hashicorp/memberlist"

	"github.com/holdfast/holdfast/internal/identity"
)

const (
	ping  = "\x00\x82\xa5SeqNo\x01\xa4Node\xa2n1"
	state = "\x06\x81\xa5Nodes\x01\x81\xa3Vsn\xa6\x01\x05\x02\x00\x00\x00"
)

func malformed() map[string]string {
	return map[string]string{
		"empty":           "",
		"short versions":  "\x06\x81\xa5Nodes\x01\x81\xa3Vsn\xa1\x01",
		"compressed":      "\x09\x81\xa4Algo\x00",
		"nested":          "\x00\x81\xa1X\x91\x91\x91\x00",
		"false length":    "\x00\x81\xa4Node\xdb\x7f\xff\xff\xff",
		"false count":     "\x06\x81\xa5Nodes\xce\x00\x10\x00\x00",
		"user state":      "\x06\x81\xacUserStateLen\x01",
		"nested compound": "\x07\x01\x00\x02\x07\x00",
		"short compound":  "\x07\x02\x00\x09",
	}
}

func testScreen(t testing.TB) screen {
	s, err := newScreen(testKey())
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func (s screen) seal(plain string, header []byte) []byte {
	return s.aead.Seal([]byte{sealVersion}, nil, []byte(plain), header)
}

func (s screen) sealFrame(plain string) []byte {
	header := binary.BigEndian.AppendUint32([]byte{encryptMessage}, uint32(1+s.aead.Overhead()+len(plain)))
	return slices.Concat(header, s.seal(plain, header))
}

func TestScreen(t *testing.T) {
	s := testScreen(t)
	for _, good := range []string{ping, "\x0c1234" + ping, "\x07\x01\x00" + string(rune(len(ping))) + ping} {
		if !s.packet(s.seal(good, nil)) {
			t.Errorf("refused %q", good)
		}
	}
	if _, err := s.frame(bytes.NewReader(s.sealFrame(state))); err != nil {
		t.Error(err)
	}
	for name, bad := range malformed() {
		if _, err := s.frame(bytes.NewReader(s.sealFrame(bad))); err == nil || s.packet(s.seal(bad, nil)) {
			t.Errorf("%s: passed", name)
		}
	}
	padded := s.seal(ping, nil)
	if padded[0] = 0; s.packet(padded) {
		t.Error("the padded format passed")
	}
}

func TestAMemberOutlivesMalformedMessages(t *testing.T) {
	s, seed := testScreen(t), start(t, config("seed"))
	for name, bad := range malformed() {
		conn, err := net.Dial("tcp", seed.Address())
		if err != nil {
			t.Fatal(err)
		}
		if _, err := conn.Write(s.sealFrame(bad)); err != nil {
			t.Fatal(err)
		}
		if reply, _ := io.ReadAll(conn); len(reply) > 0 {
			t.Errorf("%s: got a reply", name)
		}
		conn.Close()
	}
	start(t, config("n1", seed.Address()))
	await(t, seed, count(2))
}

// The screen must keep up with memberlist: datagrams alone carry this ping.
func TestHonestDatagramsPassTheScreen(t *testing.T) {
	a, b := start(t, config("a")), start(t, config("b"))
	to, err := net.ResolveUDPAddr("udp", b.Address())
	for try := 0; try < 50; try++ {
		if _, err = a.list.Ping(b.roster.self, to); err == nil {
			return
		}
	}
	t.Error(err)
}

func claim(name string) *memberlist.Node {
	return &memberlist.Node{
		Name: name + "~ABCDEFGHIJKL", Addr: net.IPv4(127, 0, 0, 1), Meta: config(name).Self.meta(),
		PMin: memberlist.ProtocolVersionMin, PMax: memberlist.ProtocolVersionMax, PCur: memberlist.ProtocolVersion2Compatible,
	}
}

func TestRosterRefusesBadClaims(t *testing.T) {
	for name, spoil := range map[string]func(*memberlist.Node){
		"no suffix":      func(n *memberlist.Node) { n.Name = "n1" },
		"name":           func(n *memberlist.Node) { n.Name = "\x1b" + n.Name },
		"newer format":   func(n *memberlist.Node) { n.Meta[0]++ },
		"kind":           func(n *memberlist.Node) { n.Meta[1] = 'x' },
		"negative space": func(n *memberlist.Node) { n.Meta[2] = 0x80 },
		"address":        func(n *memberlist.Node) { n.Meta = append(n.Meta, "/path"...) },
		"no metadata":    func(n *memberlist.Node) { n.Meta = nil },
		"IP":             func(n *memberlist.Node) { n.Addr = n.Addr[:3] },
		"versions":       func(n *memberlist.Node) { n.PMin = 5 },
	} {
		n := claim("n1")
		if spoil(n); newRoster("").NotifyAlive(n) == nil {
			t.Errorf("%s: admitted", name)
		}
	}
}

func TestRosterIsBounded(t *testing.T) {
	r := newRoster("")
	for i := range maxHints + 10 {
		if n := claim(fmt.Sprint("n", i)); r.NotifyAlive(n) == nil {
			r.NotifyJoin(n)
		}
	}
	if got := len(r.hints()); got != maxHints {
		t.Errorf("%d hints, want %d", got, maxHints)
	}
	if err := r.NotifyAlive(claim("n1")); err != nil {
		t.Errorf("a known member cannot update: %v", err)
	}
}

func FuzzHint(f *testing.F) {
	f.Add(claim("n1").Name, claim("n1").Meta)
	f.Add("c~ABCDEFGHIJKL", Hint{"c", identity.Coordinator, "[::1]:7400", 0}.meta())
	f.Fuzz(func(t *testing.T, name string, meta []byte) {
		if h, err := parseHint(name, meta); err == nil && (!bytes.Equal(h.meta(), meta) || len(meta) > memberlist.MetaMaxSize) {
			t.Errorf("%q became %+v", meta, h)
		}
	})
}

func FuzzScreen(f *testing.F) {
	f.Add(ping)
	f.Add(state)
	for _, bad := range malformed() {
		f.Add(bad)
	}
	s := testScreen(f)
	f.Fuzz(func(t *testing.T, plain string) {
		sealed := s.sealFrame(plain)
		got, err := s.frame(bytes.NewReader(sealed))
		if asPacket := s.packet(s.seal(plain, nil)); err == nil && (!bytes.Equal(got, sealed) || !asPacket && plain[0] != checksumMessage) {
			t.Errorf("%q passes as a stream but was changed, or fails as a packet", plain)
		}
	})
}
