package node_test

import (
	"bytes"
	"errors"
	"io"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/nodeapi"
)

func TestEverySizeComesBackAfterARestart(t *testing.T) {
	r := newRig(t)
	var chunks []nodeapi.Chunk
	for i, size := range []int{0, 1, 1040, 4096, 64<<10 - 1, 64 << 10, 256 << 10, 256<<10 + 1, 1 << 20, 3<<20 + 17} {
		put, uploaded := chunk(2*i, size), chunk(2*i+1, size)
		check(t, r.write(put))
		check(t, r.upload(uploaded, &nodeapi.Pace{Rate: 1 << 40}))
		chunks = append(chunks, put, uploaded)
	}
	r.restart()
	for _, c := range chunks {
		size := len(c.Data)
		for _, pace := range []*nodeapi.Pace{nil, {}} {
			for _, span := range [][2]int{{0, size}, {size / 3, size / 2}, {size, 0}} {
				got, err := r.read(c, span[0], span[1], pace)
				if err != nil || !bytes.Equal(got, c.Data[span[0]:][:span[1]]) {
					t.Errorf("%v of %d bytes, pace %v: %d bytes, %v", span, size, pace, len(got), err)
				}
			}
		}
		for _, family := range []fingerprint.Family{fingerprint.Polynomial, fingerprint.KarpRabin} {
			if got := r.audit(c, family); got != "ok" {
				t.Errorf("%v of %d bytes: %s", family, size, got)
			}
		}
		if file, _ := os.ReadFile(r.file(c)); size >= 64<<10 && !bytes.Equal(file, c.Data) {
			t.Errorf("the file of %d bytes is not the chunk", size)
		}
		if _, err := r.Read(t.Context(), c.ID, int64(size+1), 0, int64(size), nil); !errors.Is(err, nodeapi.ErrMissing) {
			t.Errorf("another length than %d: %v", size, err)
		}
	}
}

func TestChangesUnderARunningNodeAreSeen(t *testing.T) {
	r := newRig(t)
	c := chunk(1, 100<<10)
	check(t, r.write(c))
	flipped := slices.Clone(c.Data)
	flipped[70000] ^= 4
	replace := func(data []byte) error {
		return errors.Join(os.WriteFile(r.file(c)+".new", data, 0o600), os.Rename(r.file(c)+".new", r.file(c)))
	}
	for _, step := range []struct {
		name   string
		change func() error
		want   string
		bytes  []byte
	}{
		{"untouched", func() error { return nil }, "ok", c.Data},
		{"flipped", func() error { return os.WriteFile(r.file(c), flipped, 0o600) }, "wrong", flipped},
		{"replaced", func() error { return replace(c.Data) }, "ok", c.Data},
		{"truncated", func() error { return os.Truncate(r.file(c), 5) }, "missing", nil},
		{"deleted", func() error { return os.Remove(r.file(c)) }, "missing", nil},
		{"put back", func() error { return replace(c.Data) }, "ok", c.Data},
	} {
		check(t, step.change())
		if got := r.audit(c, fingerprint.Polynomial); got != step.want {
			t.Errorf("%s: %s, want %s", step.name, got, step.want)
		}
		got, err := r.read(c, 0, len(c.Data), nil)
		if !bytes.Equal(got, step.bytes) || errors.Is(err, nodeapi.ErrMissing) != (step.bytes == nil) {
			t.Errorf("%s: read %d bytes, %v", step.name, len(got), err)
		}
	}
}

func TestWritesGoOnAfterFoldersAreDeleted(t *testing.T) {
	r := newRig(t)
	for _, size := range []int{100, 100 << 10} {
		before, after := chunk(size, size), chunk(size, size)
		after.ID.Serial++
		check(t, r.write(before))
		for _, dir := range []string{"chunks", "packs", "tmp"} {
			check(t, os.RemoveAll(filepath.Join(r.cfg.Data, dir)))
		}
		check(t, r.write(after))
		entries, _, err := r.Inventory(t.Context(), nil)
		if err != nil || len(entries) != 1 || entries[0].ID != after.ID {
			t.Errorf("inventory: %v, %v", entries, err)
		}
		if a, b := r.audit(before, fingerprint.Polynomial), r.audit(after, fingerprint.Polynomial); a != "missing" || b != "ok" {
			t.Errorf("%d bytes: the old chunk is %s and the new one %s", size, a, b)
		}
	}
}

func TestTruncationMidStreamIsMissing(t *testing.T) {
	r := newRig(t)
	c := chunk(1, 24<<20) // more than the sockets hold
	check(t, r.write(c))
	body := must(r.Read(t.Context(), c.ID, 24<<20, 0, 24<<20, nil))
	defer body.Close()
	check(t, os.Truncate(r.file(c), 23<<20))
	if _, err := io.Copy(io.Discard, body); !errors.Is(err, nodeapi.ErrMissing) {
		t.Fatal(err)
	}
}

func TestAbortedUploadStoresNothing(t *testing.T) {
	r := newRig(t)
	for _, c := range []nodeapi.Chunk{chunk(1, 10), chunk(2, 1<<20)} {
		u := r.Upload(t.Context(), c.ID, nil)
		must(u.Write(c.Data))
		u.Abort()
		if u.Commit() == nil {
			t.Error("committed after Abort")
		}
	}
	check(t, r.node.Close())
	if left, _ := os.ReadDir(filepath.Join(r.cfg.Data, "tmp")); len(left) > 0 {
		t.Errorf("left behind: %v", left)
	}
	r.start()
	if entries, _, err := r.Inventory(t.Context(), nil); err != nil || len(entries) > 0 {
		t.Errorf("%v, %v", entries, err)
	}
}

func TestManySmallChunks(t *testing.T) {
	r := newRig(t)
	const n = nodeapi.MaxBatch + 100
	var g errgroup.Group
	g.SetLimit(300)
	for i := range n {
		g.Go(func() error {
			c := chunk(i, 100+i%900)
			if err := r.write(c); err != nil {
				return err
			}
			got, err := r.read(c, 0, len(c.Data), nil)
			if err == nil && !bytes.Equal(got, c.Data) {
				err = errors.New("read another chunk's bytes")
			}
			return err
		})
	}
	check(t, g.Wait())

	first, more, err := r.Inventory(t.Context(), nil)
	if err != nil || !more || len(first) != nodeapi.MaxBatch {
		t.Fatalf("first page: %d, %v, %v", len(first), more, err)
	}
	if rest, more, err := r.Inventory(t.Context(), &first[len(first)-1].ID); err != nil || more || len(rest) != 100 {
		t.Fatalf("second page: %d, %v, %v", len(rest), more, err)
	}

	challenges, want := make([]nodeapi.Challenge, 500), make([]nodeapi.Answer, 500)
	for i := range challenges {
		challenges[i], want[i] = challenge(chunk(7*i, 100+7*i%900), fingerprint.Polynomial)
	}
	// A new client, so that the traffic includes a handshake.
	got, traffic, err := r.coordinator("c2").Challenge(t.Context(), challenges, nodeapi.Pace{})
	if err != nil || !slices.Equal(got, want) {
		t.Errorf("wrong answers, %v", err)
	}
	if traffic < 40*500 || traffic > 64*500 {
		t.Errorf("%d bytes of traffic for each chunk", traffic/500)
	}
	t.Logf("%d bytes of traffic for each chunk", traffic/500)
}

func TestFullNodeKeepsServing(t *testing.T) {
	r := newRig(t, func(c *clusterconfig.Node) { c.Capacity = 1 << 20 })
	ctx := t.Context()
	if err := r.write(chunk(0, 8<<20)); !errors.Is(err, nodeapi.ErrFull) {
		t.Errorf("filled up mid-stream: %v", err)
	}
	c := chunk(1, 1<<20)
	check(t, r.write(c))
	for _, size := range []int{1, 100 << 10, 1 << 20} {
		if err := r.write(chunk(2, size)); !errors.Is(err, nodeapi.ErrFull) {
			t.Errorf("%d bytes: %v", size, err)
		}
	}
	ids := []nodeapi.ChunkID{c.ID, {}}
	check(t, r.Trash(ctx, ids))
	check(t, r.Purge(ctx, time.Hour))
	if info := must(r.Ping(ctx)); info.Free != 0 || info.Capacity != 1<<20 || info.Used != 1<<20 || info.Trash != 1<<20 || info.Zone != "east" {
		t.Errorf("%+v", info)
	}
	if got := r.audit(c, fingerprint.Polynomial); got != "ok" {
		t.Errorf("in the trash: %s", got)
	}
	check(t, r.Untrash(ctx, ids))
	check(t, r.Purge(ctx, 0))
	must(r.read(c, 0, 10, nil))
	check(t, r.Trash(ctx, ids))
	check(t, r.Purge(ctx, 0))
	check(t, r.write(chunk(2, 1<<20)))
}
