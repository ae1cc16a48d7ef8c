package dashboard

import (
	"encoding/json"
	"io"
	"io/fs"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"
)

type response struct {
	status int
	header http.Header
	body   string
}

// send makes a request as the page would, and then sets the given header fields.
func send(t testing.TB, s *Server, method, path string, fields ...string) response {
	t.Helper()
	req := must(http.NewRequestWithContext(t.Context(), method, "http://"+s.address+path, nil))
	req.Header.Set("Authorization", "Bearer "+s.token)
	for i := 0; i < len(fields); i += 2 {
		req.Header.Set(fields[i], fields[i+1])
	}
	req.Host = req.Header.Get("Host")
	resp, err := http.DefaultClient.Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	return response{resp.StatusCode, resp.Header, string(must(io.ReadAll(resp.Body)))}
}

func get[Reply any](t testing.TB, s *Server, path string) (v Reply) {
	t.Helper()
	r := send(t, s, http.MethodGet, path)
	if err := json.Unmarshal([]byte(r.body), &v); err != nil || r.status != http.StatusOK {
		t.Fatalf("%s: %d %s: %v", path, r.status, r.body, err)
	}
	return v
}

func TestListensOnlyOnLoopback(t *testing.T) {
	for address, ok := range map[string]bool{
		"127.0.0.1:0": true, "localhost:7399": true, "[::1]:7399": true, "127.0.0.2:1": true,
		"0.0.0.0:7399": false, ":7399": false, "[::]:7399": false, "192.0.2.1:7399": false, "host.invalid:7399": false,
		"127.0.0.1": false, "7399": false, "": false, "127.0.0.1:70000": false,
	} {
		if err := CheckListen(address); (err == nil) != ok {
			t.Errorf("%q: %v", address, err)
		}
	}
	if _, err := Start("0.0.0.0:0", nil); err == nil {
		t.Error("Start took a wildcard")
	}
}

func TestTokenIsNewAndOnlyInTheFragment(t *testing.T) {
	a, b := start(t, nil), start(t, nil)
	u := must(url.Parse(a.URL()))
	if a.token == b.token || len(a.token) < 26 || u.RequestURI() != "/" || u.Fragment != "token="+a.token {
		t.Errorf("links %s and %s", a.URL(), b.URL())
	}
}

func TestGuards(t *testing.T) {
	m := newMock(t, 2, 1)
	s := start(t, m.conn)
	_, port, _ := strings.Cut(s.address, ":")
	for name, c := range map[string]struct {
		fields []string
		want   int
	}{
		"as the page sends it":  {[]string{"Origin", "http://" + s.address}, 200},
		"by name":               {[]string{"Host", "localhost:" + port, "Origin", "http://localhost:" + port}, 200},
		"through a tunnel":      {[]string{"Host", "[::1]:9000", "Origin", "http://[::1]:9000"}, 200},
		"no token":              {[]string{"Authorization", ""}, 401},
		"an empty token":        {[]string{"Authorization", "Bearer "}, 401},
		"most of the token":     {[]string{"Authorization", "Bearer " + s.token[:len(s.token)-1]}, 401},
		"the token in a cookie": {[]string{"Authorization", "", "Cookie", "token=" + s.token}, 401},
		"another host":          {[]string{"Host", "site.invalid:" + port}, 403},
		"a look-alike host":     {[]string{"Host", "localhost.site.invalid", "Origin", "http://localhost.site.invalid"}, 403},
		"another origin":        {[]string{"Origin", "http://site.invalid"}, 403},
		"another port's page":   {[]string{"Origin", "http://127.0.0.1:1"}, 403},
		"a sandboxed page":      {[]string{"Origin", "null"}, 403},
	} {
		for _, route := range []string{"GET overview", "GET node", "GET findings", "GET list", "GET object", "GET lost", "POST audit"} {
			method, query, _ := strings.Cut(route, " ")
			m.change(func() { m.calls = 0 })
			r := send(t, s, method, "/api/"+query+"?name=b/k&round=1&page=0&token="+s.token, c.fields...)
			m.change(func() {
				if r.status != c.want || (m.calls > 0) != (c.want == 200) || strings.Contains(r.body, s.token) {
					t.Errorf("%s, %s: %d after %d calls to the cluster, want %d: %s", name, route, r.status, m.calls, c.want, r.body)
				}
			})
		}
	}
	if r := send(t, s, http.MethodGet, "/", "Host", "site.invalid"); r.status != http.StatusForbidden {
		t.Errorf("the page under another name: %d", r.status)
	}
	if r := send(t, s, http.MethodGet, "/api/audit"); r.status != http.StatusMethodNotAllowed {
		t.Errorf("a GET of audit: %d", r.status)
	}
}

func TestEveryReplyIsLockedDown(t *testing.T) {
	s := start(t, newMock(t, 2, 1).conn)
	for path, want := range map[string]string{
		"/": "text/html", "/main.js": "text/javascript", "/style.css": "text/css", "/icon.svg": "image/svg+xml",
		"/api/overview": "application/json", "/api/findings": "application/json", "/absent": "text/plain", "/%2e%2e/server.go": "text/plain",
	} {
		h := send(t, s, http.MethodGet, path).header
		policy := h.Get("Content-Security-Policy")
		if !strings.HasPrefix(h.Get("Content-Type"), want) || !strings.HasPrefix(policy, "default-src 'none'") || strings.Contains(policy, "unsafe") ||
			h.Get("Referrer-Policy") != "no-referrer" || h.Get("Cache-Control") != "no-store" || h.Get("X-Content-Type-Options") != "nosniff" || h.Get("Set-Cookie") != "" {
			t.Errorf("%s: %v", path, h)
		}
	}
}

func TestPageNamesNoOtherSite(t *testing.T) {
	for _, name := range must(fs.Glob(page, "page/*")) {
		for _, found := range regexp.MustCompile(`\w+://[^"'\s]+`).FindAllString(string(must(page.ReadFile(name))), -1) {
			if found != "http://www.w3.org/2000/svg" { // a namespace, never fetched
				t.Errorf("%s names %s", name, found)
			}
		}
	}
}

func FuzzListenAndHost(f *testing.F) {
	for _, seed := range []string{"127.0.0.1:0", "localhost:1", "[::1]:80", "[::ffff:127.0.0.1]:1", "0.0.0.0:1", "localhost.x:1", "[", ""} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, address string) {
		loopbackHost(address)
		if at, err := parseListen(address); err == nil && !loopbackHost(at.String()) {
			t.Errorf("%q is listened on as %v, whose link would be refused", address, at)
		}
	})
}
