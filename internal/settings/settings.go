// Package settings is the one table of the coordinators' settings: the key,
// default, range and comment of each, and the rules that hold between them.
//
// It lies below clusterconfig, so that clusterconfig and provision can share it.
// So it cannot name clusterconfig.Settings, and finds that type's variables by
// their JSON names.
package settings

import (
	"errors"
	"fmt"
	"math"
	"net/url"
	"reflect"
	"slices"
	"strings"
	"time"

	"filippo.io/age"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/fingerprint"
	cf "github.com/holdfast/holdfast/internal/configfile"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/sharding"
)

// Table reads and writes the variables of one clusterconfig.Settings.
type Table struct {
	Fields cf.Fields

	defaults  []string
	variables map[string]reflect.Value
}

// Bind returns the table for s, a *clusterconfig.Settings. It leaves s as it is.
func Bind[T any](s *T) *Table {
	t := &Table{variables: map[string]reflect.Value{}}
	for table, group := range reflect.ValueOf(s).Elem().Fields() {
		for key, v := range group.Fields() {
			t.variables[table.Tag.Get("json")+"."+key.Tag.Get("json")] = v
		}
	}
	t.define()
	return t
}

func variable[T any](t *Table, key string) *T { return t.variables[key].Addr().Interface().(*T) }

func (t *Table) define() {
	add := func(key, initial string, value cf.Value, doc string) {
		t.Fields = append(t.Fields, cf.Field{Key: key, Value: value, Doc: doc})
		t.defaults = append(t.defaults, initial)
	}
	number := func(key, initial string, least, most int, doc string) {
		add(key, initial, cf.Int(variable[int](t, key), least, most), doc)
	}
	duration := func(key, initial string, least time.Duration, doc string) {
		add(key, initial, cf.Duration(variable[time.Duration](t, key), least), doc)
	}
	text := func(key, expected string, ok func(string) bool) cf.Value {
		return cf.Text(variable[string](t, key), expected, func(s string) error {
			if !ok(s) {
				return cf.ErrUnexpected
			}
			return nil
		})
	}

	number("stripe.k", "4", 1, math.MaxUint8, "A new stripe is k chunks of data and m of redundancy, on k+m nodes. It survives\nthe loss of any m. Old stripes keep the shape that they were written with.")
	number("stripe.m", "2", 0, math.MaxUint8, "")

	duration("audit.every", "24h", 0, "How often every stripe is audited. 0 turns scheduled rounds off.")
	add("audit.protocol", "parity", text("audit.protocol", `"parity", "each" or "sum"`, parses(collusion.ParseProtocol)).AnyCase(),
		`What the tokens of new stripes hold: "parity", "each" or "sum".`)
	add("audit.family", "polynomial", text("audit.family", `"polynomial" or "karp-rabin"`, parses(fingerprint.ParseFamily)).AnyCase(),
		`Their hash family: "polynomial" or "karp-rabin".`)
	number("audit.r", "1", 0, math.MaxUint8, "A parity token names r wrong nodes while e others are silent. Beyond that, the\nchunks are read back to find out.")
	number("audit.e", "2", 0, math.MaxUint8, "")
	add("audit.rate", "128MiB", cf.Rate(variable[int64](t, "audit.rate")), "Bytes a second, per node, for audits, renewal and repair. 0 lifts the cap.")
	duration("audit.timeout", "5s", time.Millisecond, "A node has this long to answer, plus time for the bytes that it must read.")

	add("repair.auto", "true", cf.Bool(variable[bool](t, "repair.auto")), `If false, damage waits for "holdfast repair".`)
	duration("repair.grace", "30m", 0, "How long a node may be down before its chunks are rebuilt elsewhere.")

	duration("reclaim.every", "1h", time.Millisecond, "How often nodes are swept for chunks that belong to no stripe.")
	duration("reclaim.trash", "24h", 0, "How long a deleted chunk stays in a node's trash.")
	duration("reclaim.lease", "5m", time.Millisecond, "How long the chunks of an interrupted write are left alone.")
	duration("reclaim.uploads", "7d", time.Millisecond, "How long an abandoned multipart upload is kept.")

	duration("backup.every", "0", 0, "How often the catalog and the keys are backed up. 0 is never. If every\ncoordinator is lost, so is all that was written since the last backup.")
	add("backup.dir", "", cf.Text(variable[string](t, "backup.dir"), "a path", nil), "Where backups go. Choose storage that would outlive this machine.")
	number("backup.keep", "14", 1, math.MaxInt32, "How many of the newest backups are kept.")
	add("backup.recipient", "", text("backup.recipient", `an age public key, "age1...", as in the comment of recovery.key`, isRecipient).Secret(),
		"The public half of the recovery key. Backups are encrypted to it.")

	add("webhook.url", "", text("webhook.url", "a URL that starts with http:// or https://", isWebhook).Secret(), `Findings are posted here. "" is off.`)

	add("catalog.max_size", "2GiB", cf.Size(variable[int64](t, "catalog.max_size")),
		"The catalog lives in memory, and refuses new objects at this size. A coordinator\nneeds up to twice as much, plus 1 GiB. 0 lifts the limit.")
	number("catalog.snapshot_every", "8192", 1, math.MaxInt32, "Raft log entries between snapshots.")
	duration("catalog.election_timeout", "500ms", 10*time.Millisecond, "How long the leader may be silent before an election. Raise it on slow links.")

	number("clients.rate", "200000", 0, math.MaxInt32, "Requests a second that a coordinator takes from one credential. 0 lifts the cap.")

	duration("certificates.lifetime", "365d", time.Second, "How long a new or renewed certificate lasts.")
}

func parses[T any](parse func(string) (T, error)) func(string) bool {
	return func(s string) bool {
		_, err := parse(s)
		return err == nil
	}
}

func isRecipient(s string) bool { return s == "" || parses(age.ParseX25519Recipient)(s) }

func isWebhook(s string) bool {
	u, err := url.Parse(s)
	return s == "" || err == nil && (u.Scheme == "http" || u.Scheme == "https") && u.Hostname() != ""
}

// Reset gives every setting its default.
func (t *Table) Reset() error {
	for i, f := range t.Fields {
		if err := t.Fields.Set(f.Key, t.defaults[i]); err != nil {
			return fmt.Errorf("the default of %s: %w", f.Key, err)
		}
	}
	return nil
}

// Override applies KEY=VALUE pairs in order.
func (t *Table) Override(pairs []string) error {
	for _, pair := range pairs {
		key, value, ok := strings.Cut(pair, "=")
		key = strings.TrimSpace(key)
		err := errors.New("expected KEY=VALUE, such as audit.every=12h")
		if ok {
			err = t.Fields.Set(key, strings.TrimSpace(value))
		}
		if err != nil {
			return fmt.Errorf("--set %.80s: %w", console.Text(key), err)
		}
	}
	return nil
}

// Conflict returns why settings that are each valid do not go together, and
// the keys at fault, the likeliest first.
func (t *Table) Conflict() (keys []string, err error) {
	k, m := *variable[int](t, "stripe.k"), *variable[int](t, "stripe.m")
	stripe := []string{"stripe.k", "stripe.m"}
	if m > k {
		slices.Reverse(stripe)
	}
	if _, err := sharding.NewLayout(k, m); err != nil {
		return stripe, err
	}
	protocol, err := collusion.ParseProtocol(*variable[string](t, "audit.protocol"))
	if err != nil {
		return []string{"audit.protocol"}, err
	}
	r, e := *variable[int](t, "audit.r"), *variable[int](t, "audit.e")
	audit := []string{"audit.r", "audit.e"}
	if e > 2*r {
		slices.Reverse(audit)
	}
	if err := (collusion.Scheme{Protocol: protocol, R: uint8(r), E: uint8(e)}).Check(k + m); err != nil {
		return append(audit, stripe...), err
	}
	if *variable[time.Duration](t, "backup.every") > 0 {
		for _, key := range []string{"backup.dir", "backup.recipient"} {
			if *variable[string](t, key) == "" {
				return []string{key, "backup.every"}, fmt.Errorf("expected %s to be set, since backup.every is", key)
			}
		}
	}
	return nil, nil
}

// Check reports whether a config written from the table would load.
func (t *Table) Check() error {
	file, err := cf.Parse("the settings", []byte(t.Fields.Encode()))
	if err != nil {
		return err
	}
	if err := file.Decode(t.Fields); err != nil {
		return err
	}
	if keys, err := t.Conflict(); err != nil {
		return fmt.Errorf("%s: %w", keys[0], err)
	}
	return nil
}
