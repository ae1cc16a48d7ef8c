package coordinator_test

import (
	"crypto/tls"
	"encoding/binary"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/coordinator/internal/port"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/identity/identitytest"
	"github.com/holdfast/holdfast/internal/link"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
)

// need is who may use a route: a client with the role, and if it is limited to
// some buckets, only where the scope allows.
type need struct {
	role  identity.Role
	scope int
	body  string
}

const (
	anyone = iota
	inBucket
	wholeCluster
)

func needs() map[string]need {
	const read, write, admin = identity.Read, identity.Write, identity.Admin
	const object, bucket, upload = `{"name":"b/k"}`, `{"name":"b"}`, `{"name":"b/k","id":"0000000000000000"}`
	all := map[string]need{
		"buckets/list": {read, anyone, ""}, "buckets/stat": {read, inBucket, bucket}, "buckets/create": {write, inBucket, bucket},
		"buckets/delete": {write, inBucket, bucket}, "buckets/dedup": {admin, wholeCluster, `{"bucket":"b"}`},
		"objects/list": {read, inBucket, `{"bucket":"b"}`}, "objects/stat": {read, inBucket, object}, "objects/inspect": {read, inBucket, object},
		"objects/delete": {write, inBucket, object}, "objects/copy": {write, inBucket, `{"from":"b/k","to":"mine/k"}`},
		"objects/claim": {write, inBucket, object}, "objects/prove": {write, anyone, ""}, "objects/lost": {read, anyone, ""},
		"uploads/create": {write, inBucket, object}, "uploads/list": {read, inBucket, `{"bucket":"b"}`}, "uploads/parts": {read, inBucket, upload},
		"uploads/complete": {write, inBucket, upload}, "uploads/abort": {write, inBucket, upload},
		"rounds/start": {admin, inBucket, bucket}, "rounds/stat": {read, anyone, ""}, "rounds/list": {read, anyone, ""},
		"status": {read, anyone, ""}, "nodes/stat": {read, anyone, ""}, "credentials/renew": {read, anyone, ""},
		"PUT data": {write, inBucket, ""}, "GET data": {read, inBucket, ""},
	}
	for _, route := range strings.Fields(`rounds/pause catalog/digest repair reclaim nodes/rebalance nodes/drain nodes/remove nodes/pardon
		coordinators/add coordinators/remove credentials/issue credentials/list credentials/revoke keys/add keys/list keys/revoke keys/look-up backup/note`) {
		all[route] = need{admin, wholeCluster, ""}
	}
	all["GET backup"] = need{admin, wholeCluster, ""}
	return all
}

// caller sends raw requests to c1.
type caller struct {
	*cluster
	id        *identity.Identity
	address   string
	transport *http.Transport
}

func (c *cluster) as(keys *identity.Keys, p identity.Principal) caller {
	cfg, err := clusterconfig.LoadCoordinator(c.Config("c1"))
	c.ok(err)
	ours, err := identity.LoadKeys(cfg.Keys)
	c.ok(err)
	if keys == nil {
		keys = ours
	}
	id := identitytest.New(c.t, keys, p)
	transport := link.NewTransport(id)
	transport.TLSClientConfig.VerifyConnection = nil // it is the coordinator's checks that are tested
	c.t.Cleanup(transport.CloseIdleConnections)
	return caller{c, id, cfg.Advertise, transport}
}

// send returns the refusal, with the code Denied if the handshake failed.
func (c caller) send(route, body string, header ...string) api.Error {
	method, path, ok := strings.Cut(route, " ")
	if !ok {
		method, path = http.MethodPost, route
	}
	req, err := http.NewRequestWithContext(c.t.Context(), method, "https://"+c.address+api.Root+path, strings.NewReader(body))
	c.ok(err)
	req.Header.Set(api.HeaderRequest, api.Pack(api.GetRequest{Name: "b/k"}))
	for i := 0; i < len(header); i += 2 {
		req.Header.Set(header[i], header[i+1])
	}
	resp, err := c.transport.RoundTrip(req)
	if err != nil {
		return api.Error{Code: api.Denied, Message: "no reply: " + err.Error()}
	}
	defer resp.Body.Close()
	var refusal api.Error
	if resp.StatusCode != http.StatusOK {
		_ = json.NewDecoder(resp.Body).Decode(&refusal)
	}
	return refusal
}

// joinsRaft reports whether the coordinator starts to speak Raft with the caller.
func (c caller) joinsRaft() bool {
	config := c.transport.TLSClientConfig.Clone()
	config.NextProtos = []string{port.RaftProtocol}
	conn, err := tls.Dial("tcp", c.address, config)
	if err != nil {
		return false
	}
	defer conn.Close()
	_ = binary.Write(conn, binary.LittleEndian, uint64(1))
	_, err = io.ReadFull(conn, make([]byte, 8))
	return err == nil
}

func TestEachRoleAgainstEachRoute(t *testing.T) {
	t.Parallel()
	sources, _ := filepath.Glob("../internal/api/*.go")
	for _, source := range sources {
		text, _ := os.ReadFile(source)
		for _, route := range regexp.MustCompile(`Route\[.*\]\{"(.*)"\}`).FindAllStringSubmatch(string(text), -1) {
			if _, ok := needs()[route[1]]; !ok {
				t.Errorf("the route %s is not in this test", route[1])
			}
		}
	}

	c := start(t, 1, 1, "stripe.k=1", "stripe.m=0")
	foreign, err := identity.NewKeys()
	c.ok(err)
	call(c, api.Revoke, api.RevokeRequest{Name: "revoked", Unlisted: true})
	callers := []caller{
		c.as(nil, identity.Principal{Kind: identity.Node, Name: "n1"}),
		c.as(nil, identity.Principal{Kind: identity.Coordinator, Name: "c9"}),
		c.as(nil, identity.Principal{Kind: identity.Coordinator, Name: "revoked"}),
		c.as(foreign, identity.Principal{Kind: identity.Coordinator, Name: "foreign"}),
		c.as(foreign, identity.Principal{Kind: identity.Client, Name: "foreign", Role: identity.Admin}),
		c.as(nil, identity.Principal{Kind: identity.Client, Name: "revoked", Role: identity.Admin}),
	}
	for _, role := range []identity.Role{identity.Read, identity.Write, identity.Admin} {
		for _, buckets := range [][]string{nil, {"mine", "b"}, {"mine"}} {
			callers = append(callers, c.as(nil, identity.Principal{Kind: identity.Client, Name: "user", Role: role, Buckets: buckets}))
		}
	}
	for _, caller := range callers {
		p := caller.id.Principal()
		for route, n := range needs() {
			want := p.Name == "user" && p.Role.Allows(n.role) && (n.scope == anyone || p.Buckets == nil || n.scope == inBucket && len(p.Buckets) == 2)
			if n.body == "" {
				n.body = "{}"
			}
			if got := caller.send(route, n.body); (got.Code != api.Denied) != want || got.Code == api.Internal {
				t.Errorf("%s (%s, %v) on %s: %+v", p, p.Role, p.Buckets, route, got)
			}
		}
		peer := caller.send(strings.TrimPrefix(consensus.PeerRoot, api.Root)+"index", "").Code == ""
		if want := p.Name == "c9"; peer != want || caller.joinsRaft() != want {
			t.Errorf("%s passes for a coordinator, or fails to", p)
		}
	}
}

func TestBadRequestsAreRefusedByName(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 1, "stripe.k=1", "stripe.m=0")
	data := c.put("b/k", 10)
	admin := c.as(nil, identity.Principal{Kind: identity.Client, Name: "user", Role: identity.Admin})
	before := call(c, api.Stat, api.Name{Name: "b/k"})
	put := api.Pack(api.PutRequest{Name: "b/k"})
	for _, bad := range []struct {
		want, route, body string
		header            []string
	}{
		{`unknown field "unless"`, "objects/delete", `{"name":"b/k","unless":true}`, nil},
		{"name of type string", "objects/delete", `{"name":5}`, nil},
		{"one JSON value", "objects/delete", `{"name":"b/k"}{}`, nil},
		{"valid UTF-8", "objects/delete", "{\"name\":\"b/\xff\"}", nil},
		{"max depth", "objects/delete", strings.Repeat("[", 100_000), nil},
		{"the limit is 16384", "objects/copy", `{"from":"b/k","to":"b/k","attributes":{"content_type":"` + strings.Repeat("x", 20_000) + `"}}`, nil},
		{"limit -1", "objects/list", `{"bucket":"b","limit":-1}`, nil},
		{"expected HOST:PORT", "coordinators/add", `{"name":"c2","address":"nowhere"}`, nil},
		{"no route", "GET objects/delete", "", nil},
		{"Holdfast-Request: expected JSON", "PUT data", "x", []string{api.HeaderRequest, "!"}},
		{"Holdfast-End: expected JSON", "PUT data", "x", []string{api.HeaderRequest, put}},
		{"CRC-32C", "PUT data", "x", []string{api.HeaderRequest, put, api.HeaderEnd, api.Pack(api.PutEnd{CRC32C: 1})}},
		{"part 10001", "PUT data", "x", []string{api.HeaderRequest, api.Pack(api.PutRequest{Name: "b/k", Upload: "0000000000000000", Part: 10_001})}},
		{"expected 0 or more", "GET data", "", []string{api.HeaderRequest, api.Pack(api.GetRequest{Name: "b/k", Offset: -1})}},
		{"the limit is 2097152", "objects/delete", strings.Repeat(" ", api.MaxRequest+1), []string{"Expect", "100-continue"}},
	} {
		if got := admin.send(bad.route, bad.body, bad.header...); got.Code == api.Internal || !strings.Contains(got.Message, bad.want) {
			t.Errorf("%s %.40q: %+v, want %q", bad.route, bad.body, got, bad.want)
		}
	}
	if after := call(c, api.Stat, api.Name{Name: "b/k"}); after.Revision != before.Revision {
		t.Fatal("a bad request has changed the object")
	}
	c.expect("b/k", data)
}
