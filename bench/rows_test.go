//go:build long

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
			sides = append(sides, map[string][]string{"round-large": {hashedRead}, "put-large": {bareRelay}, "get-large-cached": {bareRelay}}[want.Name]...)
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
		"scale --objects 100 --writers 8":               "put put-last-tenth catalog list-page list-page-s3 audit-stripe memory-c1 memory-c3 memory-peak log-clean restart log-renewing failover",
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
