package catalog

import (
	"fmt"
	"slices"
	"testing"

	"github.com/holdfast/holdfast/collusion"
)

const (
	ok     = collusion.OK
	wrong  = collusion.Wrong
	silent = collusion.Silent
)

func TestChallengeIsVoidOnceItsChunkHasGone(t *testing.T) {
	w := newWorld(t)
	moved, deleted := w.put("b/moved"), w.put("b/deleted")
	batch := w.spend("")
	w.must(Command{Place: &Place{Moves: []Move{{moved.Locate(0), w.place(4)}}}})
	w.must(Command{Delete: &Delete{Name: "b/deleted"}})
	w.put("b/new")
	report := w.Report(w.settle(batch, judged(moved, wrong, ok, ok), judged(deleted, wrong, wrong, wrong)), false)
	if !report.Clean() || report.Stripes != 1 || report.Nodes[3].OK != 0 || report.BytesChecked != 2*moved.ChunkSize() {
		t.Fatalf("%+v", report)
	}
}

func TestKnownDamageIsReportedButIsNoNewEvidence(t *testing.T) {
	w := newWorld(t)
	st := w.put("b/k")
	for round := range 10 {
		report := w.Report(w.settle(w.spend(""), judged(st, wrong, ok, ok)), false)
		if f := report.Findings; len(f) != 1 || f[0].Node != "n1" || f[0].Known != (round > 0) || f[0].Objects[0] != "b/k" {
			t.Fatalf("round %d: %+v", round, f)
		}
	}
	if w.Node(1).Record.Standing == collusion.Excluded {
		t.Fatal("one rotten chunk has excluded its node")
	}
}

func TestRightAnswerDoesNotClearABadRead(t *testing.T) {
	w := newWorld(t)
	st := w.put("b/k")
	w.must(Command{Damage: &Damage{Chunks: []Damaged{{st.Locate(0), BadRead}}}})
	w.settle(w.spend(""))
	if w.Load(1).Damaged != 1 || w.Node(1).Record.History[0].Wrong != 1 {
		t.Fatalf("load %+v, record %+v", w.Load(1), w.Node(1).Record)
	}
	served := judged(st, ok, ok, ok)
	served.Outcomes[0] |= ServedGood
	if w.settle(w.spend(""), served); w.Load(1).Damaged != 0 {
		t.Fatal("a read-back has not cleared it")
	}
}

func TestRoundVisitsEachStripeOnceAcrossLeaders(t *testing.T) {
	w := newWorld(t)
	for i := range 50 {
		w.put(fmt.Sprint("b/", i))
	}
	number := w.must(Command{QueueRound: &QueueRound{}}).Number
	for w.Round(number).Finished == 0 {
		// One leader spends and fails, and its late verdicts follow the next one's.
		spend := Command{Spend: &Spend{Round: number, From: w.Round(number).Cursor, Stripes: 7, Bytes: 1 << 40}}
		lost := w.must(spend).Batch
		w.must(Command{Settle: &Settle{Span: w.must(spend).Batch.Span}})
		if w.run(Command{Settle: &Settle{Span: lost.Span}}).Err() == nil {
			t.Fatal("a batch was settled twice")
		}
	}
	if r := w.Round(number); r.Stripes != 50 || r.TokensSpent != 100 || w.TokenBytes != 0 {
		t.Fatalf("%d stripes, %d tokens spent, %d bytes left", r.Stripes, r.TokensSpent, w.TokenBytes)
	}
}

func TestPrefixMatchesAtSlashes(t *testing.T) {
	w := newWorld(t)
	for _, name := range []string{"b/photos", "b/photos/a", "b/photos-old/a", "bb/photos"} {
		w.put(name)
	}
	for prefix, want := range map[string]int{"": 4, "b": 3, "b/": 3, "b/photos": 2, "b/photos/": 1, "b/photo": 0} {
		batch := w.spend(prefix)
		if w.settle(batch); len(batch.Stripes) != want || (prefix == "" || w.CheckCovered(prefix) == nil) != (want > 0) {
			t.Errorf("%q covers %d stripes, want %d", prefix, len(batch.Stripes), want)
		}
	}
}

func TestDuplicateRenewalBringsNoTokenBack(t *testing.T) {
	w := newWorld(t)
	st := w.put("b/k")
	renew := Command{Renew: &Renew{Lots: []Lot{{st.ID, st.Generation, []byte(w.stripe(1).Tokens)}}}}
	w.must(renew)
	for range 3 {
		w.settle(w.spend(""))
	}
	if w.must(renew); w.Stripe(st.ID).TokensLeft() != 1 {
		t.Fatalf("%d tokens left", w.Stripe(st.ID).TokensLeft())
	}
}

func TestHistoryIsBoundedAndGroupsAreTracked(t *testing.T) {
	w := newWorld(t)
	var exceptions []Judged
	for i := range oldFindings {
		exceptions = append(exceptions, judged(w.put(fmt.Sprint("b/", i)), wrong, wrong, silent))
	}
	for range maxHistory + 5 {
		w.settle(w.spend(""), exceptions...)
	}
	oldest, newest := w.Report(w.History[0], false), w.Report(w.History[maxHistory-1], false)
	if len(w.History) != maxHistory || oldest.FindingsOmitted != oldFindings || newest.FindingsOmitted != 0 || !newest.Groups[0].ExceedsR {
		t.Fatalf("%d rounds; %d and %d findings omitted", len(w.History), oldest.FindingsOmitted, newest.FindingsOmitted)
	}
	if g := w.Groups; len(g) != 1 || !slices.Equal(g[0].Nodes, []string{"n1", "n2"}) || g[0].Rounds != maxHistory+5 {
		t.Fatalf("%+v", g)
	}
}

func TestPauseHoldsOnlyScheduledRounds(t *testing.T) {
	w := newWorld(t)
	scheduled := w.must(Command{QueueRound: &QueueRound{Scheduled: true}}).Number
	asked := w.must(Command{QueueRound: &QueueRound{}}).Number
	first := w.Runnable().Number
	if w.must(Command{Pause: &Pause{Paused: true}}); first != scheduled || w.Runnable().Number != asked {
		t.Fatalf("round %d runs first, and %d in a pause", first, w.Runnable().Number)
	}
}
