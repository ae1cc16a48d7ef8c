package nodeapi

import (
	"context"
	"crypto/sha256"
	"crypto/tls"
	"errors"
	"fmt"
	"time"

	"github.com/holdfast/holdfast/internal/identity"
)

// Client talks to one node. It is safe for concurrent use.
type Client struct {
	name        string
	pool        *pool
	puts, reads *batcher
}

// NewClient returns a client that talks only to the node of that name. It
// connects when it is first used.
func NewClient(id *identity.Identity, name, address string) *Client {
	p := &pool{address: address, config: func() *tls.Config { return id.ClientTLS(identity.Node, name) }}
	return &Client{
		name:  name,
		pool:  p,
		puts:  &batcher{pool: p, route: "put", head: appendPace(nil, nil), patience: 20 * time.Millisecond},
		reads: &batcher{pool: p, route: "gather", patience: 2 * time.Millisecond},
	}
}

// Close drops the idle connections. Calls that are running go on.
func (c *Client) Close() { c.pool.drop(true) }

// fail names the node and the call in err, if there is one. A connection that
// broke because ctx ended is reported as ctx's error.
func (c *Client) fail(ctx context.Context, call string, err error) error {
	if err == nil {
		return nil
	}
	if ctx.Err() != nil && !errors.Is(err, ErrMissing) && !errors.Is(err, ErrFull) {
		err = ctx.Err()
	}
	return &callError{node: c.name, call: call, cause: err}
}

// call makes a request whose reply is at most limit bytes.
func (c *Client) call(ctx context.Context, route string, body []byte, limit int64) ([]byte, error) {
	x, err := c.pool.begin(ctx, request{route: route, body: [][]byte{body}})
	if err != nil {
		return nil, c.fail(ctx, route, err)
	}
	reply, err := x.finish(limit)
	return reply, c.fail(ctx, route, err)
}

// Ping asks the node about itself. It waits neither for the disk nor for other calls.
func (c *Client) Ping(ctx context.Context) (Info, error) {
	for fresh := false; ; fresh = true {
		x, err := c.pool.begin(ctx, request{route: "ping", fresh: fresh})
		if err != nil {
			return Info{}, c.fail(ctx, "ping", err)
		}
		shown := x.conn.tls.ConnectionState().PeerCertificates[0]
		reply, err := x.finish(1 << 10)
		if err != nil {
			return Info{}, c.fail(ctx, "ping", err)
		}
		info, current, err := decodeInfo(reply)
		if err != nil {
			return Info{}, c.fail(ctx, "ping", err)
		}
		if fresh || current == sha256.Sum256(shown.Raw) {
			info.Certificate = shown
			return info, nil
		}
		c.pool.drop(false) // they date from before a renewal
	}
}

// Challenge returns one Answer for each challenge, even with an error: those
// that arrived count, and the rest are NoAnswer. traffic is what crossed the
// socket for this call, TLS included.
func (c *Client) Challenge(ctx context.Context, challenges []Challenge, pace Pace) (answers []Answer, traffic int64, err error) {
	answers = make([]Answer, len(challenges))
	if len(challenges) == 0 {
		return answers, 0, nil
	}
	if len(challenges) > MaxBatch {
		return answers, 0, c.fail(ctx, "challenge", tooMany(len(challenges)))
	}
	// The node may hold answers back for this long, to send them together.
	hold := 5 * time.Second
	if deadline, ok := ctx.Deadline(); ok {
		hold = time.Until(deadline) / 16
	}
	body := appendNumber(appendNumber(make([]byte, 0, 20+44*len(challenges)), pace.Rate), int64(hold))
	for _, ch := range challenges {
		if err := (Range{Length: ch.Length}).check(); err != nil {
			return answers, 0, c.fail(ctx, "challenge", err)
		}
		body = appendChallenge(body, ch)
	}
	x, err := c.pool.begin(ctx, request{route: "challenge", body: [][]byte{body}, traffic: &traffic})
	if err == nil {
		err = readAnswers(x.reply.Body, answers)
		x.release(err == nil && x.ended())
	}
	return answers, traffic, c.fail(ctx, "challenge", err)
}

func tooMany(n int) error { return fmt.Errorf("%d items, but a request holds at most %d", n, MaxBatch) }

// Inventory lists the chunks after the given one, or from the start if it is
// nil, in strictly ascending order and with the trash.
func (c *Client) Inventory(ctx context.Context, after *ChunkID) (entries []Entry, more bool, err error) {
	var body []byte
	if after != nil {
		body = appendID(nil, *after)
	}
	reply, err := c.call(ctx, "inventory", body, maxList)
	if err != nil {
		return nil, false, err
	}
	entries, more, err = decodePage(reply, after)
	return entries, more, c.fail(ctx, "inventory", err)
}

// Trash durably marks chunks for Purge. Unknown and trashed ones are skipped.
func (c *Client) Trash(ctx context.Context, ids []ChunkID) error { return c.mark(ctx, "trash", ids) }

// Untrash durably takes chunks out of the trash. Others are skipped.
func (c *Client) Untrash(ctx context.Context, ids []ChunkID) error {
	return c.mark(ctx, "untrash", ids)
}

func (c *Client) mark(ctx context.Context, route string, ids []ChunkID) error {
	if len(ids) > MaxBatch {
		return c.fail(ctx, route, tooMany(len(ids)))
	}
	var body []byte
	for _, id := range ids {
		body = appendID(body, id)
	}
	_, err := c.call(ctx, route, body, 0)
	return err
}

// Purge deletes the chunks that have been in the trash for olderThan or longer.
func (c *Client) Purge(ctx context.Context, olderThan time.Duration) error {
	if olderThan < 0 {
		return c.fail(ctx, "purge", fmt.Errorf("the age %v is negative", olderThan))
	}
	_, err := c.call(ctx, "purge", appendNumber(nil, int64(olderThan)), 0)
	return err
}

// Renew installs a renewed certificate on the node.
func (c *Client) Renew(ctx context.Context, der []byte) error {
	_, err := c.call(ctx, "renew", der, 0)
	return err
}

// Revoke adds to the coordinators that the node refuses for good.
func (c *Client) Revoke(ctx context.Context, coordinators []string) error {
	var body []byte
	for _, name := range coordinators {
		body = appendBytes(body, []byte(name))
	}
	_, err := c.call(ctx, "revoke", body, 0)
	return err
}
