package catalog

import (
	"bytes"
	"errors"
	"maps"
	"reflect"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/holdfast/holdfast/collusion"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

// Random commands must keep the catalog equal to a plain map, consistent in itself,
// and equal to a replica that starts from any snapshot. No view may ever change, no
// live chunk be released, and no point be handed out twice.
func TestCatalogFollowsAModel(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		w := newWorld(t)
		sizes, points := map[string]int64{}, map[uint64]bool{}
		name := rapid.SampledFrom([]string{"a/x", "a/y", "a/y/z", "b/x"})
		var uploads []*Upload
		var batch *Batch
		view, viewed, from := w.View(), snapshotOf(t, w.State), len(w.log)
		someStripe := func(t *rapid.T) *Stripe {
			all := slices.Collect(w.Stripes())
			if len(all) == 0 {
				t.Skip()
			}
			return rapid.SampledFrom(all).Draw(t, "stripe")
		}
		t.Repeat(map[string]func(*rapid.T){
			"put": func(t *rapid.T) {
				c := w.putCommand(name.Draw(t, "name"), rapid.SliceOfN(rapid.Int64Range(1, 1<<20), 0, 3).Draw(t, "sizes")...)
				c.ID = &RequestID{byte(len(w.log)), byte(len(w.log) >> 8)}
				c.Put.Object.Attributes = &api.Attributes{Metadata: map[string]string{"a": "1", "b": "2", "c": "3"}}
				w.must(c)
				sizes[c.Put.Object.Name] = c.Put.Object.Size
			},
			"delete": func(t *rapid.T) {
				n := name.Draw(t, "name")
				_, exists := sizes[n]
				if err := w.run(Command{Delete: &Delete{Name: n}}).Err(); (err == nil) != exists {
					t.Fatalf("delete: %v, exists: %v", err, exists)
				}
				delete(sizes, n)
			},
			"copy": func(t *rapid.T) {
				from, to := name.Draw(t, "from"), name.Draw(t, "to")
				if w.run(Command{Copy: &Copy{From: from, To: to}}).Err() == nil {
					sizes[to] = sizes[from]
				}
			},
			"upload": func(t *rapid.T) {
				w.run(Command{CreateUpload: &CreateUpload{Name: name.Draw(t, "name")}})
				uploads = slices.Collect(w.Uploads())
			},
			"part or end": func(t *rapid.T) {
				if len(uploads) == 0 {
					t.Skip()
				}
				u := rapid.SampledFrom(uploads).Draw(t, "upload")
				c := w.putCommand(u.Name, 10)
				c.Put.Upload, c.Put.Part = u.ID, rapid.IntRange(1, 3).Draw(t, "part")
				w.run(c)
				complete, size := &CompleteUpload{Name: u.Name, ID: u.ID}, int64(0)
				for p := range w.Parts(u.ID, 1) {
					complete.Parts, size = append(complete.Parts, api.PartRevision{Number: p.Number, Revision: p.Content.Revision}), size+p.Content.Size
				}
				switch rapid.IntRange(0, 4).Draw(t, "then") {
				case 0:
					w.run(Command{AbortUpload: &AbortUpload{Name: u.Name, ID: u.ID}})
				case 1:
					if w.run(Command{CompleteUpload: complete}).Err() == nil {
						sizes[u.Name] = size
					}
				}
			},
			"delete bucket": func(*rapid.T) { w.run(Command{DeleteBucket: &DeleteBucket{Name: "a"}}) },
			"move": func(t *rapid.T) {
				move := Move{someStripe(t).Locate(rapid.IntRange(0, 2).Draw(t, "position")), w.place(NodeID(rapid.IntRange(1, 4).Draw(t, "node")))}
				w.must(Command{Place: &Place{Moves: []Move{move}}})
			},
			"damage": func(t *rapid.T) {
				w.must(Command{Damage: &Damage{Chunks: []Damaged{{someStripe(t).Locate(0), BadRead}}}})
			},
			"audit": func(t *rapid.T) {
				if batch != nil {
					var exceptions []Judged
					for _, st := range batch.Stripes[:len(batch.Stripes)/2] {
						exceptions = append(exceptions, judged(st, collusion.Wrong, collusion.Wrong, collusion.Silent))
					}
					w.settle(batch, exceptions...)
					batch = nil
					return
				}
				batch = w.spend("")
				for _, token := range batch.Tokens {
					if token != nil && points[ParseToken(token).Point] {
						t.Fatalf("a point was spent twice")
					} else if token != nil {
						points[ParseToken(token).Point] = true
					}
				}
			},
			"snapshot": func(t *rapid.T) { view, viewed, from = w.View(), snapshotOf(t, w.State), len(w.log) },
			"": func(t *rapid.T) {
				got := map[string]int64{}
				for o := range w.allObjects {
					got[o.Name] = o.Size
				}
				if err := w.Check(); err != nil || !maps.Equal(got, sizes) {
					t.Fatalf("catalog has %v, model %v; check: %v", got, sizes, err)
				}
				for st := range w.Stripes() {
					for position, c := range st.Chunks {
						if slices.Contains(slices.Collect(w.Released(c.Node)), st.ChunkID(position)) {
							t.Fatalf("a live chunk is released")
						}
						if slices.IndexFunc(st.Chunks, func(o Chunk) bool { return o.Node == c.Node }) != position {
							t.Fatalf("a node holds two chunks of a stripe")
						}
					}
				}
			},
		})

		if caughtUp := reread(t, w.State, view); !bytes.Equal(snapshotOf(t, caughtUp), snapshotOf(t, w.State)) || caughtUp.Totals != w.Totals {
			t.Fatalf("a replica that was behind differs")
		}
		if !bytes.Equal(snapshotOf(t, view), viewed) {
			t.Fatalf("a view has changed")
		}
		replica, err := Read(bytes.NewReader(viewed))
		if err != nil {
			t.Fatalf("read: %v", err)
		}
		for _, entry := range w.log[from:] {
			replay(t, replica, entry)
		}
		if !bytes.Equal(snapshotOf(t, replica), snapshotOf(t, w.State)) {
			t.Fatalf("a replica from a snapshot differs")
		}
		for _, n := range w.Nodes {
			if replica.Load(n.ID) != w.Load(n.ID) || replica.Totals != w.Totals {
				t.Fatalf("the running sums are %v and %v, and counted afresh %v and %v", w.Load(n.ID), w.Totals, replica.Load(n.ID), replica.Totals)
			}
		}
	})
}

func TestListFollowsAModel(t *testing.T) {
	text := func(most int) *rapid.Generator[string] {
		return rapid.StringOfN(rapid.RuneFrom([]rune("ab/\x00é\U0010ffff")), 0, most, -1)
	}
	rapid.Check(t, func(t *rapid.T) {
		w := newWorld(t)
		keys := rapid.SliceOfDistinct(text(4).Filter(func(s string) bool { return s != "" }), rapid.ID).Draw(t, "keys")
		for _, name := range []string{"a/a", "b.c/a", "b0/a"} {
			w.must(w.putCommand(name))
		}
		w.must(Command{CreateBucket: &CreateBucket{Name: "b"}})
		for _, key := range keys {
			w.must(w.putCommand("b/" + key))
		}
		o := api.ListOptions{Prefix: text(2).Draw(t, "prefix"), Delimiter: text(2).Draw(t, "delimiter"), After: text(3).Draw(t, "after"), Limit: rapid.IntRange(1, 4).Draw(t, "limit")}
		var want, got []string
		for _, key := range keys {
			rest, within := strings.CutPrefix(key, o.Prefix)
			if before, _, folded := strings.Cut(rest, o.Delimiter); folded && o.Delimiter != "" {
				key = o.Prefix + before + o.Delimiter
			}
			if within && key > o.After {
				want = append(want, key)
			}
		}
		slices.Sort(want)
		for more := true; more; {
			page, err := w.List("b", o)
			entries := page.Prefixes
			for _, object := range page.Objects {
				entries = append(entries, object.Name[2:])
			}
			if more = page.Next != ""; err != nil || len(entries) > o.Limit || more && len(entries) < o.Limit {
				t.Fatalf("page of %d, next %q: %v", len(entries), page.Next, err)
			}
			slices.Sort(entries)
			got, o.After = append(got, entries...), page.Next
		}
		if !slices.Equal(got, slices.Compact(want)) {
			t.Fatalf("listed %q, want %q", got, want)
		}
	})
}

func TestJoinCRC(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		a, b := rapid.SliceOf(rapid.Byte()).Draw(t, "a"), make([]byte, rapid.IntRange(0, 1<<17).Draw(t, "b"))
		copy(b, a)
		if got, want := joinCRC(api.UpdateCRC(0, a), api.UpdateCRC(0, b), int64(len(b))), api.UpdateCRC(api.UpdateCRC(0, a), b); got != want {
			t.Fatalf("got %08x, want %08x", got, want)
		}
	})
}

// A field that change does not look at would be a command that does nothing.
func TestEveryKindOfCommandIsApplied(t *testing.T) {
	for field := range reflect.TypeFor[Command]().Fields() {
		if !field.Type.Implements(reflect.TypeFor[change]()) {
			continue
		}
		var c Command
		reflect.ValueOf(&c).Elem().FieldByIndex(field.Index).Set(reflect.New(field.Type.Elem()))
		entry, err := c.Encode()
		decoded, decodeErr := Decode(entry)
		if err := errors.Join(err, decodeErr); err != nil || reflect.TypeOf(decoded.change()) != field.Type {
			t.Errorf("%s does not survive the log: %v", field.Name, err)
		}
	}
}

func TestFateOfChunks(t *testing.T) {
	w := newWorld(t)
	st := w.put("b/k")
	stray := w.place(4).ID(StripeID{1}, 0)
	copied := w.place(4).ID(st.ID, 0)
	var down NodeID
	expect := func(when string, node NodeID, id nodeapi.ChunkID, want Fate) {
		t.Helper()
		if got := w.FateOf(node, id, func(n NodeID) bool { return n != down }); got != want {
			t.Errorf("%s: fate %d, want %d", when, got, want)
		}
	}
	expect("in flight", 4, stray, Pending)
	w.must(Command{KeepLeases: &KeepLeases{End: []uint32{w.lease}}})
	expect("lease ended", 4, stray, Orphan)
	expect("committed", 1, st.ChunkID(0), Live)
	expect("committed, on another node", 4, st.ChunkID(0), Orphan)
	future, foreign := stray, stray
	future.Lease++
	foreign.Epoch--
	expect("lease not given yet", 4, future, Unknown)
	expect("another epoch", 4, foreign, Unknown)
	down = 1
	expect("copy of a chunk on a dead node", 4, copied, StandIn)
	down = 0
	w.must(Command{Damage: &Damage{Chunks: []Damaged{{st.Locate(0), Missing}}}})
	expect("copy of a damaged chunk", 4, copied, StandIn)
}
