// Package client stores and reads objects in a holdfast cluster, and audits it.
//
// A Client follows the leader and waits out elections. It retries a call under
// one request id, so a write takes effect at most once. Only after
// ErrUnavailable, or the end of the context, is a write's outcome unknown.
//
// Objects are named BUCKET/KEY. A key is any UTF-8 text of up to 1,024 bytes,
// taken literally.
package client

import (
	"cmp"
	"context"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
)

// Client is a connection to one cluster. It is safe for concurrent use.
type Client struct{ conn *link.Conn }

// Open returns a client for the cluster that a client.toml describes.
func Open(path string) (*Client, error) {
	cfg, err := clusterconfig.LoadClient(path)
	if err != nil {
		return nil, err
	}
	return New(cfg)
}

// New returns a client for cfg. It sends nothing until the first call.
func New(cfg clusterconfig.Client) (*Client, error) {
	conn, err := link.Open(cfg)
	if err != nil {
		return nil, err
	}
	return &Client{conn}, nil
}

// Close drops the client's idle connections.
func (c *Client) Close() error {
	c.conn.Close()
	return nil
}

// Audit challenges every chunk of the objects at or below prefix, which is
// BUCKET[/PREFIX] or empty for all, and waits for the report. Faults that it
// finds are in the report; they are not an error.
func (c *Client) Audit(ctx context.Context, prefix string) (Report, error) {
	report, err := c.conn.Audit(ctx, prefix, nil)
	return report, describe("audit", prefix, err)
}

// call runs a route unless a check of its arguments failed.
func call[Request, Reply any](ctx context.Context, c *Client, verb, name string, route api.Route[Request, Reply], request Request, checks ...error) (reply Reply, err error) {
	if err = cmp.Or(checks...); err == nil {
		reply, err = link.Call(ctx, c.conn, route, request)
	}
	return reply, describe(verb, name, err)
}
