package workload

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/holdfast/holdfast/client"
)

// inTurn gives operations on one key times at which none overlaps another.
func inTurn(ops ...Op) History {
	for i := range ops {
		ops[i].Folder, ops[i].Call, ops[i].Return = "f", time.Duration(2*i), time.Duration(2*i+1)
	}
	return ops
}

func op(kind Kind, v Value, outcome Outcome) Op { return Op{Kind: kind, Value: v, Outcome: outcome} }

func TestNonlinear(t *testing.T) {
	a, b, gone := op(Put, "a", OK), op(Put, "b", OK), op(Get, "", Absent)
	backup, restore := op(Backup, "", OK), op(Restore, "", OK)
	sees := func(v Value) Op { return op(Get, v, OK) }
	overlapping := inTurn(a, b, sees("a"))
	overlapping[1].Return = 100
	for name, c := range map[string]struct {
		history History
		misfit  string
	}{
		"plain":                     {inTurn(gone, a, sees("a"), op(Delete, "", OK), gone), ""},
		"overlapping":               {overlapping, ""},
		"unknown put, never":        {inTurn(a, op(Put, "b", Unknown), sees("a")), ""},
		"unknown put, late":         {inTurn(a, op(Put, "b", Unknown), sees("a"), sees("b")), ""},
		"unknown put, deleted":      {inTurn(op(Put, "b", Unknown), op(Delete, "", OK), gone), ""},
		"unknown delete":            {inTurn(a, op(Delete, "", Unknown), sees("a"), gone), ""},
		"restore":                   {inTurn(a, backup, b, restore, sees("a")), ""},
		"lost write":                {inTurn(a, gone), "get chaos/f/0 (absent"},
		"stale read":                {inTurn(a, b, sees("a"), sees("b")), "get chaos/f/0 a"},
		"stale read that broke off": {inTurn(a, b, op(Get, "a", Failed)), "get chaos/f/0 a"},
		"stale list":                {inTurn(a, op(List, "", OK)), "list chaos/f"},
		"delete misses":             {inTurn(a, op(Delete, "", Absent)), "delete"},
		"back from the dead":        {inTurn(a, op(Delete, "", OK), sees("a")), "get chaos/f/0 a"},
		"refused put took effect":   {inTurn(op(Put, "a", Failed), sees("a")), "get chaos/f/0 a"},
		"unknown put, twice":        {inTurn(op(Put, "a", Unknown), sees("a"), b, sees("a")), "get chaos/f/0 a"},
		"restore loses too much":    {inTurn(a, backup, b, restore, gone), "get chaos/f/0 (absent"},
	} {
		got := strings.Join(c.history.Nonlinear(), "\n")
		if (got == "") != (c.misfit == "") || !strings.Contains(got, c.misfit) {
			t.Errorf("%s: got %q, want a misfit of %q", name, got, c.misfit)
		}
	}
}

func TestUnreadable(t *testing.T) {
	h := inTurn(op(Get, "", Failed), op(Get, "a", OK))
	if h[1].Final = true; h.Unreadable() != nil {
		t.Errorf("a failure during the faults counts: %q", h.Unreadable())
	}
	if h[0].Final = true; len(h.Unreadable()) != 1 {
		t.Errorf("a failure at the end gives %q", h.Unreadable())
	}
}

func TestWrongBytes(t *testing.T) {
	const v = Value("7-100")
	data, _ := v.content()
	other, _ := Value("8-100").content()
	for name, c := range map[string]struct {
		opts            client.GetOptions
		got             []byte
		complete, wrong bool
	}{
		"whole":             {got: data, complete: true},
		"range":             {opts: client.GetOptions{Offset: 10, Length: 200}, got: data[10:], complete: true},
		"broke off":         {got: data[:50]},
		"short":             {got: data[:50], complete: true, wrong: true},
		"long":              {opts: client.GetOptions{Length: 50}, got: data, wrong: true},
		"shifted":           {opts: client.GetOptions{Offset: 1, Length: 50}, got: data[:50], complete: true, wrong: true},
		"wrong, then broke": {got: other[:50], wrong: true},
	} {
		h := History{{Kind: Get, Value: v, Wrong: difference(v, c.opts, c.got, c.complete)}}
		if got := h.WrongBytes(); (got != nil) != c.wrong {
			t.Errorf("%s: %q", name, got)
		}
	}
}

func TestTooLittle(t *testing.T) {
	busy := func(more ...Op) (h History) {
		for _, kind := range Kinds() {
			h = append(h, op(kind, "", OK))
		}
		return append(h, more...)
	}
	if got := busy(op(Put, "", Unknown)).TooLittle(); got != nil {
		t.Errorf("a busy history: %q", got)
	}
	for name, h := range map[string]History{
		"empty":         nil,
		"no put":        busy()[1:],
		"mostly failed": busy(slices.Repeat([]Op{op(Get, "", Failed)}, 10)...),
		"slow":          busy(Op{Kind: Get, Outcome: OK, Return: time.Minute}),
	} {
		if h.TooLittle() == nil {
			t.Errorf("%s passes", name)
		}
	}
}

func TestUnexcusedFailures(t *testing.T) {
	w := &Workload{started: time.Now().Add(-time.Minute)}
	fail := func(n int, began time.Duration) {
		for range n {
			w.record(Op{Kind: Put, Call: began, Outcome: Failed})
		}
	}
	for range 100 {
		w.record(Op{Kind: Put, Outcome: OK})
	}
	end := w.Excuse()
	fail(100, 0)
	end()
	fail(100, time.Second) // these began before the end
	fail(13, time.Hour)
	if got := w.History().Unexcused(); got != nil {
		t.Errorf("13 of 113: %q", got)
	}
	fail(1, time.Hour)
	if got := w.History().Unexcused(); len(got) != 1 {
		t.Errorf("14 of 114: %q", got)
	}
}

func TestOutcomeOfAWrite(t *testing.T) {
	for err, want := range map[error]Outcome{
		fmt.Errorf("put: %w", client.ErrFull): Failed,
		client.ErrUnavailable:                 Unknown,
		context.DeadlineExceeded:              Unknown,
		errors.New("a broken reply"):          Unknown,
	} {
		if got := new(Workload).end(Op{Kind: Put}, err).Outcome; got != want {
			t.Errorf("%v: %s, want %s", err, got, want)
		}
	}
}

func FuzzValue(f *testing.F) {
	for _, seed := range []string{"1-0", "7-100", "", "1--1", "1-99999999999", "x"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, etag string) {
		if data, _ := Value(etag).content(); len(data) > maxSize {
			t.Errorf("%q stands for %d bytes", etag, len(data))
		}
	})
}
