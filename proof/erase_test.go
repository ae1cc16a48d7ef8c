package proof_test

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/vectors"
	"github.com/holdfast/holdfast/proof"
	"github.com/holdfast/holdfast/proof/internal/wire"
)

const capacity = 600_003

var old = strings.Repeat("old", capacity/3)

func scratch(t *testing.T) string {
	path := filepath.Join(t.TempDir(), "scratch")
	save(path, old)
	return path
}

func imageOf(size int) *io.SectionReader {
	return io.NewSectionReader(bytes.NewReader(vectors.Input(size)), 0, int64(size))
}

func TestEraseOverwritesEverythingWithFreshBytes(t *testing.T) {
	path, before := scratch(t), []byte(old)
	for range 2 {
		e, err := proof.Erase(t.Context(), inProcess(proof.ProveErasure, path), proof.EraseOptions{Capacity: capacity})
		if err != nil || e.Fill != proof.OK || e.Image != "" || e.Survivors != 203 || e.Chance <= 0 || e.Chance > 0x1p-63 {
			t.Fatalf("got %+v, %v", e, err)
		}
		after := must(os.ReadFile(path))
		if len(after) != capacity {
			t.Fatalf("the target now has %d bytes", len(after))
		}
		for i := range capacity - 7 {
			if bytes.Equal(before[i:i+8], after[i:i+8]) {
				t.Fatalf("the bytes at %d survived", i)
			}
		}
		before = after
	}
}

func TestEraseInstallsAnImage(t *testing.T) {
	for _, size := range []int{1, 300_001, capacity} {
		path := scratch(t)
		e, err := proof.Erase(t.Context(), inProcess(proof.ProveErasure, path), proof.EraseOptions{Capacity: capacity, Image: imageOf(size)})
		if err != nil || e.Fill != proof.OK || e.Image != proof.OK {
			t.Fatalf("an image of %d bytes: got %+v, %v", size, e, err)
		}
		if got := must(os.ReadFile(path)); len(got) != capacity || !bytes.HasPrefix(got, vectors.Input(size)) {
			t.Fatalf("the image of %d bytes is not there", size)
		}
	}
}

// device is a prover in memory, on which tamper runs after the n-th store.
func device(t *testing.T, n int, tamper func(memory []byte) (hangUp bool)) proof.Remote {
	return inProcess(func(_ context.Context, _ string, r io.Reader, out io.Writer) error {
		memory, in := []byte(old), bufio.NewReader(r)
		var seen []uint64
		check(t, wire.Greet(out, wire.Erasure))
		for reply := (wire.Step{Verb: wire.Capacity, Numbers: []uint64{capacity}}); ; {
			fmt.Fprintln(out, reply)
			line, err := wire.ReadLine(in)
			if err != nil {
				return nil
			}
			step := must(wire.ParseStep(line))
			if step.Verb == wire.Store {
				must(io.ReadFull(in, memory[:step.Numbers[0]]))
				if n--; n == 0 && tamper(memory) {
					return nil
				}
				reply = wire.Step{Verb: wire.Stored}
				continue
			}
			for _, point := range step.Numbers {
				if slices.Contains(seen, point) {
					t.Errorf("the point %016x came twice", point)
				}
				seen = append(seen, point)
			}
			h := fingerprint.New(fingerprint.Polynomial, step.Numbers...)
			must(h.Write(memory))
			reply = wire.Step{Verb: wire.Sums, Numbers: h.Sums()}
		}
	}, "")
}

func TestEraseCatchesCheats(t *testing.T) {
	keep := func(offset int) func([]byte) bool {
		return func(memory []byte) bool { copy(memory[offset:], old[offset:offset+1024]); return false }
	}
	hangUp := func([]byte) bool { return true }
	for name, c := range map[string]struct {
		prover      proof.Remote
		fill, image proof.Verdict
	}{
		"is honest":                   {device(t, 0, nil), proof.OK, proof.OK},
		"keeps its first KiB":         {device(t, 1, keep(0)), proof.Wrong, proof.Unverified},
		"keeps a KiB in the middle":   {device(t, 1, keep(333_333)), proof.Wrong, proof.Unverified},
		"keeps its last KiB":          {device(t, 1, keep(capacity-1024)), proof.Wrong, proof.Unverified},
		"hangs up":                    {device(t, 1, hangUp), proof.Unverified, proof.Unverified},
		"alters the image":            {device(t, 2, keep(100)), proof.OK, proof.Wrong},
		"alters what follows it":      {device(t, 2, keep(500_000)), proof.OK, proof.Wrong},
		"hangs up after the delivery": {device(t, 2, hangUp), proof.OK, proof.Unverified},
	} {
		e, err := proof.Erase(t.Context(), c.prover, proof.EraseOptions{Capacity: capacity, Image: imageOf(5001)})
		if err != nil || e.Fill != c.fill || e.Image != c.image || (e.Survivors > 0) != (c.fill == proof.OK) || (e.Broken != nil) != strings.HasPrefix(name, "hangs") {
			t.Errorf("a prover that %s: got %+v, %v", name, e, err)
		}
	}
}

func TestEraseRefusesBeforeItWrites(t *testing.T) {
	path := scratch(t)
	for want, opts := range map[string]proof.EraseOptions{
		"is 600002 bytes, and the far end says that its target has 600003": {Capacity: capacity - 1},
		"is 600004 bytes":        {Capacity: capacity + 1},
		"more than the capacity": {Capacity: capacity, Image: imageOf(capacity + 1)},
		"at least 1 byte":        {},
	} {
		_, err := proof.Erase(t.Context(), inProcess(proof.ProveErasure, path), opts)
		wantError(t, err, want)
	}
	for input, want := range map[string]string{
		"store 600004\nxyz":                  "do not fit",
		"store 18446744073709551615\nxyz":    "do not fit",
		"store\n":                            "expected a step",
		"polynomial 0000000000000002 \"\"\n": "expected a step",
	} {
		wantError(t, proof.ProveErasure(t.Context(), path, strings.NewReader(input), io.Discard), want)
	}
	if string(must(os.ReadFile(path))) != old {
		t.Fatal("the target changed")
	}
	wantError(t, proof.ProveErasure(t.Context(), path, strings.NewReader("store 5\nxyz"), io.Discard), "dropped after 3 of 5 bytes")
}
