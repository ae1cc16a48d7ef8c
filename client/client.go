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
	"fmt"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
)

type (
	// Object describes a stored object: its Name, Size, Revision, Modified
	// time, CRC32C, ETag and Attributes.
	Object = api.Object
	// Attributes are an object's ContentType, Headers and user Metadata.
	Attributes = api.Attributes
	// Condition guards a write: the name must be Absent, or at some Revision.
	Condition = api.Condition
	// Bucket describes a bucket.
	Bucket = api.Bucket
	// ListOptions choose a page by Prefix, Delimiter, After and Limit.
	ListOptions = api.ListOptions
	// Page holds Objects, folded Prefixes, and where the Next page starts.
	Page = api.Page
	// CopyOptions guard a copy, and may replace its attributes.
	CopyOptions = api.CopyOptions
	// Report is the outcome of an audit round.
	Report = api.Report
)

// Errors to test for with errors.Is.
const (
	ErrInvalid         = api.Invalid         // a malformed request, or one past a limit
	ErrDenied          = api.Denied          // the credential does not allow it
	ErrNoBucket        = api.NoBucket        // the bucket does not exist
	ErrNoObject        = api.NoObject        // the object does not exist
	ErrNoUpload        = api.NoUpload        // the multipart upload does not exist
	ErrExists          = api.Exists          // the bucket exists already
	ErrNotEmpty        = api.NotEmpty        // the bucket holds objects
	ErrConditionFailed = api.ConditionFailed // a Condition or revision did not hold
	ErrBadPart         = api.BadPart         // a part to complete is absent or has changed
	ErrBadRange        = api.BadRange        // the range starts past the object's end
	ErrBadChecksum     = api.BadChecksum     // the bytes changed between the two ends
	ErrFull            = api.Full            // the nodes or the catalog have no room
	ErrTooFewNodes     = api.TooFewNodes     // not enough nodes are up to take a stripe
	ErrUnreadable      = api.Unreadable      // too many chunks are bad or out of reach
	ErrUnavailable     = api.Unavailable     // no leader was reached; a write may have happened
)

// Client is safe for concurrent use.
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

// describe puts the call and its subject in front of an error.
func describe(verb, name string, err error) error {
	switch {
	case err == nil:
		return nil
	case name == "":
		return fmt.Errorf("%s: %w", verb, err)
	}
	return fmt.Errorf("%s %.1100s: %w", verb, name, err)
}
