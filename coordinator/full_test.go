package coordinator_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
)

func TestFullCatalogRefusesOnlyGrowth(t *testing.T) {
	t.Parallel()
	const limit = 40 << 10
	c := start(t, 1, 4, "stripe.k=2", "stripe.m=1", fmt.Sprint("catalog.max_size=", limit))
	data := c.put("b/k", 200<<10)
	upload, err := c.client.CreateUpload(t.Context(), "b/parts", client.Attributes{})
	c.ok(err)
	part, err := c.client.PutPart(t.Context(), upload.Name, upload.ID, 1, strings.NewReader("part"), client.PartOptions{})
	c.ok(err)
	padded := client.PutOptions{Attributes: client.Attributes{Metadata: map[string]string{"padding": strings.Repeat("x", 15<<10)}}}
	for i := range 3 {
		_, err := c.client.Put(t.Context(), fmt.Sprint("b/", i), strings.NewReader(""), padded)
		c.ok(err)
	}

	_, put := c.client.Put(t.Context(), "b/more", strings.NewReader("x"), client.PutOptions{})
	_, copied := link.Call(t.Context(), c.Conn(), api.Copy, api.CopyRequest{From: "b/k", To: "b/more"})
	_, begun := c.client.CreateUpload(t.Context(), "b/more", client.Attributes{})
	for i, err := range []error{put, copied, begun, c.client.CreateBucket(t.Context(), "more")} {
		if !errors.Is(err, client.ErrFull) || !strings.Contains(err.Error(), "raise catalog.max_size") {
			t.Errorf("write %d: %v", i, err)
		}
	}
	_, err = c.client.CompleteUpload(t.Context(), upload.Name, upload.ID, []client.Part{part}, client.CompleteOptions{})
	c.ok(err)

	before := call(c, api.Status, api.StatusRequest{})
	if before.CatalogLimit != limit || !slices.ContainsFunc(before.Warnings, func(w string) bool { return strings.Contains(w, "catalog.max_size") }) {
		t.Errorf("a limit of %d, and the warnings %q", before.CatalogLimit, before.Warnings)
	}
	var renewed int64
	for range 8 {
		renewed += c.audit(nil).StripesRenewed
	}
	if after := call(c, api.Status, api.StatusRequest{}); renewed != 2 || after.CatalogBytes != before.CatalogBytes {
		t.Errorf("%d renewals took the catalog from %d bytes to %d", renewed, before.CatalogBytes, after.CatalogBytes)
	}
	chunk := c.stripe("b/k").Chunks[0]
	c.ok(c.FlipBit(chunk.Node, chunk.ID))
	c.audit(verdicts("wrong", chunk.Node))
	if report := call(c, api.Repair, api.RepairRequest{}); report.Repaired != 1 {
		t.Errorf("%+v", report)
	}
	c.expect("b/k", data)

	c.ok(c.client.Delete(t.Context(), "b/0", client.Condition{}))
	c.put("b/more", 1)
}

func TestReplicasAgreeWhateverTheirLimits(t *testing.T) {
	t.Parallel()
	c := start(t, 3, 1, "stripe.k=1", "stripe.m=0")
	c.stop("c2")
	c.ok(c.Configure("c2", "catalog.max_size", "1"))
	c.resume("c2")
	at := func(coordinator string) *link.Conn {
		m, err := c.Member(coordinator)
		c.ok(err)
		return c.Conn().Pin(m.Listen)
	}
	expect := func(coordinator string, want int) {
		buckets, err := link.Call(t.Context(), at(coordinator), api.Buckets, api.None{})
		if c.ok(err); len(buckets) != want {
			t.Fatalf("%s has the buckets %+v", coordinator, buckets)
		}
	}
	create := func(coordinator, bucket string) error {
		_, err := link.Call(t.Context(), at(coordinator), api.CreateBucket, api.Name{Name: bucket})
		return err
	}
	c.ok(create("c1", "first"))
	expect("c2", 1)
	if err := create("c2", "refused"); !errors.Is(err, api.Full) {
		t.Fatal(err)
	}
	c.ok(create("c3", "second"))
	for _, name := range c.Coordinators() {
		expect(name, 2)
	}
}
