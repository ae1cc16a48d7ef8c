package main

import (
	"bytes"
	"encoding/json"
	"io"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"testing"
	"time"
)

func TestEveryRowHasAValue(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("measuring processes needs Linux")
	}
	bin := t.TempDir()
	if err := build(t.Context(), bin); err != nil {
		t.Fatal(err)
	}
	bench := func(t *testing.T, args string) []byte {
		t.Parallel()
		var out bytes.Buffer
		if err := run(t.Context(), append(strings.Fields(args), "--bin", bin, "--dir", t.TempDir()), &out, io.Discard); err != nil {
			t.Fatal(err)
		}
		return out.Bytes()
	}
	t.Run("speed", func(t *testing.T) {
		var got table
		if err := json.Unmarshal(bench(t, "--scale 0.001 --runs 1 --coordinators 1 --json"), &got); err != nil {
			t.Fatal(err)
		}
		for _, want := range allRows() {
			sides := []string{native}
			if want.Against != "" && want.Against != peer {
				sides = append(sides, want.Against)
			}
			if regexp.MustCompile("^(put|get|latency)").MatchString(want.Name) {
				sides = append(sides, gateway)
			}
			for _, name := range sides {
				// A file system in RAM reads nothing from a disk.
				s := got.row(want.Name).side(name)
				if s == nil || s.Median <= 0 && !strings.HasSuffix(want.Name, "-disk") || want.CPUUnit != "" && len(s.CPU) == 0 {
					t.Errorf("%s, %s: got %+v", want.Name, name, s)
				}
			}
		}
	})
	for args, names := range map[string]string{
		"scale --objects 100 --writers 8":               "put put-last-tenth list-page audit-stripe memory-c1 memory-c3 log-clean restart log-renewing failover",
		"nodes --nodes 6 --objects 10 --coordinators 1": "start-up put round-1 detect-sigkill detect-sigstop",
	} {
		t.Run(strings.Fields(args)[0], func(t *testing.T) {
			out, values := string(bench(t, args)), map[string]float64{}
			for line := range strings.Lines(out) {
				fields := strings.Fields(line)
				values[fields[1]], _ = strconv.ParseFloat(fields[2], 64)
			}
			for name := range strings.FieldsSeq(names) {
				if !(values[name] > 0) {
					t.Errorf("no value for %s in:\n%s", name, out)
				}
			}
		})
	}
}

func TestVerdictsFollowTheRatiosWithinRuns(t *testing.T) {
	results := newTable(regexp.MustCompile("^(put-large|get-large|round-large-cpu)$"))
	for _, pair := range [][2]float64{{1, 2}, {30, 10}, {4, 2}} {
		for _, name := range []string{"put-large", "round-large-cpu"} {
			results.add(name, native, pair[0], nil)
			results.add(name, peer, pair[1], nil)
		}
		results.add("get-large", native, pair[0], nil)
	}
	results.summarize()
	for name, want := range map[string]string{
		"put-large": "≥ 1.1 × peer: met", "round-large-cpu": "≤ 0.2 × peer: MISSED", "get-large": "≥ 1.5 × peer: not judged",
	} {
		if got := results.row(name).verdict(); got != want {
			t.Errorf("%s: got %q, want %q", name, got, want)
		}
	}
}

func TestGapsAreSplitBySnapshots(t *testing.T) {
	at := func(s int64) time.Time { return time.Unix(s, 0) }
	during, without := longestGaps([]time.Time{at(0), at(2), at(7), at(10)}, []span{{at(3), at(4)}})
	if during != 5*time.Second || without != 3*time.Second {
		t.Errorf("got %v during and %v without", during, without)
	}
}
