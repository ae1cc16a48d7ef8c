package clusterconfig

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"unicode"

	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/scaffold"
	"github.com/holdfast/holdfast/internal/settings"
)

const minimal = `name = "c1"
listen = "127.0.0.1:7400"
gossip.listen = "127.0.0.1:7401"
`

func rewrite(path, text string) string { return must(path, os.WriteFile(path, []byte(text), 0o600)) }

func TestErrorsNameTheLineTheKeyAndWhatWasExpected(t *testing.T) {
	path := filepath.Join(made(t, small()), "c1", "config.toml")
	for text, want := range map[string]string{
		"[audit]\nevry = 1": ":5: audit.evry: unknown key; did you mean audit.every?",
		"data = “x”":        ":4: data: not valid TOML; expected straight quotes",
		"data =\u00a0'x'":   ":4: data: not valid TOML; the line holds a no-break",
		"[stripe]\nk = 99999999999999999999\n[audit]": ":5: stripe.k: ",
		"[adit]":                              ":4: adit: unknown key; did you mean audit?",
		"[audit]\ndata = 'x'":                 ":5: audit.data: unknown key; did you mean",
		"[audit]\nmetrics = 'x'":              ":5: audit.metrics: unknown key; did you mean metrics, which goes above",
		"protocol = 'sum'":                    ":4: protocol: unknown key; did you mean audit.protocol?",
		"[repair]\nzzz = 1":                   ":5: repair.zzz: unknown key; expected one of auto, grace",
		"Data = 'x'":                          ":4: Data: unknown key; did you mean data?",
		"[audit]\nevery = 24h":                ":5: audit.every: not valid TOML",
		"[audit]\nevery = 24":                 ":5: audit.every: expected a duration with its unit",
		"audit = {rate = '1M'}":               ":4: audit.rate: expected bytes a second",
		"audit = 5":                           ":4: audit: expected a table",
		"[[audit]]":                           ":4: audit: expected a table",
		"[data]":                              ":4: data: expected a path, found a table",
		"audit.r = [1]":                       ":4: audit.r: expected a whole number from 0 to 255, found a list",
		"audit.r = 1.5":                       `:4: audit.r: expected a whole number from 0 to 255, found "1.5"`,
		"audit.protocol = 'x'":                `:4: audit.protocol: expected "parity", "each" or "sum", found "x"`,
		"\naudit.r = 0\naudit.e = 0":          ":5: audit.r: r = 0 and e = 0",
		"[stripe]\nk = 4\nm = 255":            ":6: stripe.m: stripe layout: k+m",
		"backup.every = '1h'":                 ":4: backup.every: expected backup.dir to be set",
		"reclaim.lease = 0":                   ":4: reclaim.lease: expected a duration",
		"name = 'c2'":                         ":4: name: expected once, but it is on line 1 too",
		"metrics = ':7401'":                   ":4: metrics: expected a port of its own",
		"advertise = '0.0.0.0:1'":             ":4: advertise: expected an address that others can dial",
		"gossip.seeds = [\n'a:1',\n'b']":      ":6: gossip.seeds: expected HOST:PORT",
		"gossip.key = 'ca.pem'":               ":4: gossip.key: ",
		"tls.cert = 'lost.pem'":               ":4: tls.cert: expected a file",
		`data = "C:\temp"`:                    ":4: data: expected no control characters",
		`data = "C:\data"`:                    "single quotes",
		"data = 'caf\xe9'":                    ":4: data: expected Unicode text",
		"data = \"\x95\\\"":                   ":4: data: not valid TOML; expected Unicode text",
		"kind = 'node'\nzone = 'a'":           ":4: kind: this is a node's config; expected a coordinator's",
		"coordinators = []":                   ":4: coordinators: this is a client's config",
		"new = 1\nformat = 2":                 ":5: format: config format 2",
		strings.Repeat("#", 1<<20):            "limit of 256 KiB",
		strings.Repeat("[[a]]\n", 2000):       "limit of 1000 keys",
		"x = " + strings.Repeat("[", 200_000): ":4: x: not valid TOML",
	} {
		_, err := LoadCoordinator(rewrite(path, minimal+text))
		wantError(t, err, want)
		wantError(t, err, path)
	}
	_, err := LoadCoordinator(rewrite(path, strings.Replace(minimal, "127.0.0.1", "", 1)))
	wantError(t, err, ":2: listen: expected advertise")
	_, err = LoadCoordinator(rewrite(path, "# nothing"))
	wantError(t, err, "the file is empty")
	_, err = LoadCoordinator(rewrite(path, "format = 1"))
	wantError(t, err, "config.toml: name: missing; expected")
	_, err = LoadNode(rewrite(path, minimal))
	wantError(t, err, "gossip.seeds: expected the gossip address of at least one")
}

func TestErrorsQuoteNoSecret(t *testing.T) {
	path := filepath.Join(made(t, small()), "c1", "config.toml")
	for _, text := range []string{"backup.recipient = 'AGE-SECRET-KEY-1HUSH'", "webhook.url = 'example.com/HUSH'"} {
		if _, err := LoadCoordinator(rewrite(path, minimal+text)); err == nil || strings.Contains(err.Error(), "HUSH") {
			t.Errorf("got %v", err)
		}
	}
}

func TestAConfigLoadsHoweverItWasSaved(t *testing.T) {
	path := filepath.Join(made(t, small()), "c1", "config.toml")
	want := must(LoadCoordinator(path))
	keyPath := filepath.Join(filepath.Dir(path), "gossip.key")
	text, key := string(must(os.ReadFile(path))), string(must(os.ReadFile(keyPath)))
	for _, form := range []func(string) string{
		func(s string) string { return "\ufeff" + strings.ReplaceAll(s, "\n", "\r\n") },
		func(s string) string { return "\xff\xfe" + strings.Join(strings.Split(s, ""), "\x00") + "\x00" },
		func(s string) string { return strings.ReplaceAll(s, "# ", "# caf\xe9 ") },
	} {
		rewrite(keyPath, form(key))
		equal(t, must(LoadCoordinator(rewrite(path, form(text)))), want)
	}
}

func TestTheManualHasEveryKey(t *testing.T) {
	manual := string(must(os.ReadFile("../docs/configuration.md")))
	table := settings.Bind(new(Settings))
	fields := table.Fields
	for _, kind := range []identity.Kind{identity.Coordinator, identity.Node, identity.Client} {
		fields = append(fields, scaffold.NewConfig(kind).Fields()...)
	}
	for _, f := range fields {
		if !strings.Contains(manual, "`"+f.Key+"`") {
			t.Errorf("docs/configuration.md lacks %s", f.Key)
		}
	}
}

func FuzzLoad(f *testing.F) {
	path := filepath.Join(made(f, small()), "c1", "config.toml")
	f.Add(string(must(os.ReadFile(path))))
	f.Add(minimal + "audit = {every = '1d', r = 0x2}\n\"\\u001b\".x = [[1], {a = 1}]")
	f.Add(minimal + "data = '''\n\u202e'''\nkeys = 1979-05-27\n")
	f.Fuzz(func(t *testing.T, text string) {
		c, err := LoadCoordinator(rewrite(path, text))
		if err == nil {
			if err := settings.Bind(&c.Settings).Check(); err != nil {
				t.Errorf("loaded settings that cannot be written back: %v", err)
			}
		} else if !strings.Contains(err.Error(), path) || strings.ContainsFunc(err.Error(), unicode.IsControl) {
			t.Errorf("the error lacks the path or holds a control character: %q", err)
		}
	})
}
