package coordinator_test

import (
	"bytes"
	"crypto/sha256"
	"errors"
	"fmt"
	"sync"
	"testing"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/proof"
)

func (c *cluster) store(name string, data []byte) (stripe string) {
	c.t.Helper()
	_, err := c.client.Put(c.t.Context(), name, bytes.NewReader(data), client.PutOptions{})
	c.ok(err)
	return c.stripe(name).ID
}

func TestOwnerSkipsTheUpload(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 3, "stripe.k=2", "stripe.m=1")
	data := content("x", 2<<20)
	if c.store("plain/1", data) == c.store("plain/2", data) {
		t.Fatal("deduplication is on by default")
	}
	for _, bucket := range []string{"a", "b"} {
		call(c, api.SetDedup, api.DedupRequest{Bucket: bucket, Dedup: true})
	}
	_, err := c.client.Put(t.Context(), "a/1", bytes.NewReader(data), client.PutOptions{Attributes: client.Attributes{ContentType: "private"}})
	c.ok(err)
	shared := c.stripe("a/1")
	if c.store("b/1", data) != shared.ID || c.store("plain/3", data) == shared.ID {
		t.Fatal("content is not shared between just the buckets that allow it")
	}
	if o, err := c.client.Stat(t.Context(), "b/1"); err != nil || o.ContentType != "" {
		t.Fatalf("the link shows the other owner's attributes: %+v, %v", o, err)
	}

	// Damage that no audit has seen yet turns the next put into an upload.
	c.ok(c.FlipBit(shared.Chunks[2].Node, shared.Chunks[2].ID))
	if c.store("b/1", data) == shared.ID {
		t.Fatal("a put was linked to damaged content")
	}
	c.ok(c.client.Delete(t.Context(), "a/1", client.Condition{}))
	c.audit(nil)

	for i := range 8 {
		var deleting sync.WaitGroup
		deleting.Go(func() {
			if err := c.client.Delete(t.Context(), fmt.Sprint("b/", i+1), client.Condition{}); err != nil {
				t.Error(err)
			}
		})
		c.store(fmt.Sprint("b/", i+2), data)
		deleting.Wait()
		call(c, api.Reclaim, api.ReclaimRequest{EmptyTrash: true})
		c.expect(fmt.Sprint("b/", i+2), data)
	}
}

func TestPretenderGetsNoAccess(t *testing.T) {
	t.Parallel()
	c := start(t, 1, 3, "stripe.k=2", "stripe.m=1")
	call(c, api.SetDedup, api.DedupRequest{Bucket: "b", Dedup: true})
	data := c.put("b/secret", 200<<10)
	digest := sha256.Sum256(data)
	claim := func() api.ClaimChallenge {
		return call(c, api.Claim, api.ClaimRequest{PutRequest: api.PutRequest{Name: "b/mine"}, SHA256: digest[:]})
	}
	answer := func(challenge api.ClaimChallenge, held []byte) uint64 {
		a, err := proof.Ownership{Point: challenge.Point}.Answer(bytes.NewReader(held))
		c.ok(err)
		return a.Value
	}
	prove := func(challenge api.ClaimChallenge, value uint64) error {
		_, err := link.Call(t.Context(), c.Conn(), api.Prove, api.ClaimProof{
			Claim: challenge.Claim, Length: int64(len(data)), Value: value, PutEnd: api.PutEnd{CRC32C: api.UpdateCRC(0, data)},
		})
		return err
	}
	most := bytes.Clone(data)
	clear(most[len(most)*99/100:])
	for name, cheat := range map[string]func(api.ClaimChallenge) uint64{
		"the digest":        func(ch api.ClaimChallenge) uint64 { return answer(ch, digest[:]) },
		"99%":               func(ch api.ClaimChallenge) uint64 { return answer(ch, most) },
		"an earlier answer": func(api.ClaimChallenge) uint64 { return answer(claim(), data) },
	} {
		challenge := claim()
		if err := prove(challenge, cheat(challenge)); !errors.Is(err, api.NotFound) {
			t.Errorf("with %s: %v", name, err)
		}
		if err := prove(challenge, answer(challenge, data)); !errors.Is(err, api.NotFound) {
			t.Errorf("a second answer to one challenge: %v", err)
		}
	}
	if _, err := c.client.Stat(t.Context(), "b/mine"); !errors.Is(err, client.ErrNoObject) {
		t.Fatal(err)
	}
	challenge := claim()
	c.ok(prove(challenge, answer(challenge, data)))
	c.expect("b/mine", data)
}
