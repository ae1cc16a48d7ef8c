package collusion

import (
	"bytes"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"
)

// play runs one round for each letter, gap seconds apart. It returns the last
// record, and the initial of the standing after each round.
func play(rounds string, gap int64) (Record, string) {
	kinds := map[rune]Evidence{
		'.': {OK: 100_000},
		',': {OK: 5}, // a small prefix
		'_': {},      // a prefix with no chunk on this node
		'a': {Away: 100_000},
		'h': {OK: 50_000, Away: 50_000},
		'r': {OK: 100_000, Wrong: 1},
		'w': {OK: 20, Wrong: 1},
		'W': {OK: 100_000, Wrong: 40},
		'G': {OK: 9, Wrong: 40, Group: []string{"n1", "n2"}},
		'm': {OK: 100_000, Missing: 1},
		'M': {Missing: 100_000},
		'd': {OK: 100_000, Dodged: 1},
		'D': {Dodged: 100_000},
	}
	var record Record
	var standings strings.Builder
	for i, kind := range rounds {
		e := kinds[kind]
		e.Round, e.Time = uint64(i+1), 1_800_000_000+int64(i)*gap
		record = record.After(e)
		standings.WriteString(record.Standing.String()[:1])
	}
	return record, standings.String()
}

func TestStanding(t *testing.T) {
	for _, c := range []struct {
		name         string
		gap          int64
		rounds, want string
	}{
		{"one rotten chunk", day, ".r....", "gsssgg"},
		{"a run of bad luck on a big node", day, "rmr.r...", "sssssssg"},
		{"one rotten chunk in each rare audit", 90 * day, "wwwwwwww", "ssssssss"},
		{"a replaced disk", day, ".M,,,", "gsssg"},
		{"a replaced disk, found prefix by prefix", 60, "MMMM,,,", "ssssssg"},
		{"one round in a group", day, "G...", "sssg"},
		{"an outage", 1, ".haaaaaaaaaaaah.", "gggggggggggggggg"},
		{"a long outage", day, "aaaaaaaaaaaa", "gggggggggggg"},
		{"a rolling restart", 1, ".hDad...", "ggsssssg"},
		{"a hiccup over short rounds", 1, "dDDd...", "ssssssg"},
		{"wrong answers", 1, "WWW", "sse"},
		{"one wrong answer a round on a small node", 1, "www", "sse"},
		{"one wrong answer a round on a big node", day, "rrrrr", "sssse"},
		{"wrong answers in rare audits", 90 * day, "WWW", "sse"},
		{"wrong answers now and then", day, "W...W...W", "sssgsssge"},
		{"faults that are no longer recent", day, "WW.........W", "ssssgggggggs"},
		{"dodging everything", day, "DDD", "sse"},
		{"dodging one chunk", day, "ddd", "sse"},
		{"dodging in short rounds", 1, "ddddd", "sssse"},
		{"dodging in rounds five minutes apart", 300, "ddddd", "sssse"},
		{"losing everything again and again", day, "MMM", "sse"},
		{"losing a chunk a round", day, "mmmmm", "sssse"},
		{"taking turns", day, "WMD", "sse"},
		{"hiding behind outages", day, "WaaaaaaaaaaaWaW", "sssssssssssssse"},
		{"rounds with no evidence", day, "W___________W_W", "sssssssssssssse"},
		{"small rounds wash nothing out", 3600, "W,,,,,,,,,,,W,W", "sssssssssssssse"},
		{"a node that now holds little recovers", 7 * day, "W,,,", "sssg"},
		{"exclusion lasts", day, "WWW............", "sseeeeeeeeeeeee"},
	} {
		if _, got := play(c.rounds, c.gap); got != c.want {
			t.Errorf("%s: %s gives %s, want %s", c.name, c.rounds, got, c.want)
		}
	}
}

func TestYearsOfRotOnABigNode(t *testing.T) {
	rng := seeded()
	rounds := bytes.Repeat([]byte{'.'}, 10*365)
	for range 10 * 12 {
		rounds[rng.IntN(len(rounds))] = "rm"[rng.IntN(2)]
	}
	if record, _ := play(string(rounds), day); record.Standing == Excluded {
		t.Error(record.Reason)
	}
}

func TestACleanRoundNeverExcludesThoughTheClockJumpsBack(t *testing.T) {
	record, _ := play("www", 90*day)
	if record = record.After(Evidence{Round: 4, OK: 20}); record.Standing != Suspect {
		t.Errorf("%v: %s", record.Standing, record.Reason)
	}
}

func TestReasons(t *testing.T) {
	for rounds, want := range map[string]string{
		"r...": "",
		".r":   "In round 2 it gave 1 wrong answer; 3 more clean rounds will clear it.",
		"M..a": "In round 1 it lost 100000 chunks; 1 more clean round will clear it.",
		"G.Wd": "In 3 of its last 4 rounds it gave 80 wrong answers (group: n1, n2) and left 1 challenge unanswered while it was up.",
	} {
		if record, _ := play(rounds, day); record.Reason != want {
			t.Errorf("%s: got %q, want %q", rounds, record.Reason, want)
		}
	}
}

func TestAfter(t *testing.T) {
	rapid.Check(t, func(p *rapid.T) {
		var record Record
		var now int64
		faults := 0
		chunks := rapid.SampledFrom([]int{0, 1, 50, 100_000})
		for round := range uint64(rapid.IntRange(1, 60).Draw(p, "rounds")) {
			now += rapid.Int64Range(0, 10*day).Draw(p, "gap")
			e := Evidence{Round: round + 1, Time: now, OK: chunks.Draw(p, "ok"), Away: chunks.Draw(p, "away"), Group: []string{"n1"}}
			faulty := rapid.IntRange(0, 7).Draw(p, "fault") == 5
			if faulty {
				e.Wrong, e.Missing, e.Dodged = chunks.Draw(p, "wrong"), chunks.Draw(p, "missing"), chunks.Draw(p, "dodged")
				faults++
			}

			record.History = slices.Grow(record.History, 2)
			whole := record.History[:cap(record.History)]
			before := pack(t, whole)
			next := record.After(e)
			e.Group[0] = "changed"
			switch {
			case !bytes.Equal(pack(t, whole), before):
				p.Fatal("the receiver's history changed")
			case bytes.Contains(pack(t, next), []byte("changed")):
				p.Fatal("the record shares the evidence's group")
			case !bytes.Equal(pack(t, next.After(e)), pack(t, next)):
				p.Fatal("a round counted twice")
			case len(next.History) > 11:
				p.Fatalf("%d rounds are kept", len(next.History))
			case !faulty && next.Standing > record.Standing:
				p.Fatalf("a round with no fault made the node %v", next.Standing)
			case next.Standing == Excluded && faults < 3:
				p.Fatalf("excluded after %d faults", faults)
			case (next.Reason == "") != (next.Standing == Good):
				p.Fatalf("%v because %q", next.Standing, next.Reason)
			}
			record = next
		}
	})
}
