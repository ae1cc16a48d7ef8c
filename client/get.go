package client

import (
	"context"
	"errors"
	"io"
	"net/http"

	"github.com/holdfast/holdfast/internal/api"
)

// maxIdleResumes bounds the times in a row that a read resumes without a byte.
const maxIdleResumes = 5

// GetOptions choose what to read. The zero value reads the whole object.
type GetOptions struct {
	// Offset is the first byte. Length 0, or one past the end, reads to the end.
	Offset, Length int64
	// Revision, unless 0, demands that the object has this revision.
	Revision uint64
}

// Reader streams an object's bytes. It gives only bytes that the coordinator has
// verified, and resumes at another coordinator if its own goes away. At the end
// of a whole object it checks the writer's CRC-32C.
type Reader struct {
	// Object describes the whole object, also when a range is read.
	Object Object

	ctx     context.Context
	client  *Client
	request api.GetRequest // for what is left
	body    io.ReadCloser
	whole   bool
	crc     uint32
	err     error
}

// Get opens an object for reading. The caller must close the Reader.
func (c *Client) Get(ctx context.Context, name string, opts GetOptions) (*Reader, error) {
	r := &Reader{ctx: ctx, client: c, request: api.GetRequest{Name: name, Offset: opts.Offset, Length: opts.Length, Revision: opts.Revision}}
	err := api.CheckName(name)
	if err == nil {
		err = r.open()
	}
	if err != nil {
		return nil, describe("get", name, err)
	}
	r.whole = r.request.Length == r.Object.Size
	return r, nil
}

func (r *Reader) open() error {
	return r.client.conn.Do(r.ctx, func(ctx context.Context, base string) (*http.Request, error) {
		req, err := http.NewRequestWithContext(ctx, http.MethodGet, base+api.DataPath, nil)
		if err == nil {
			req.Header.Set(api.HeaderRequest, api.Pack(r.request))
		}
		return req, err
	}, func(resp *http.Response) error {
		o, err := api.Unpack[Object](api.HeaderObject, resp.Header.Get(api.HeaderObject))
		if err == nil && resp.ContentLength < 0 {
			err = errors.New("the coordinator's reply states no length")
		}
		if err != nil {
			resp.Body.Close()
			return err
		}
		if r.body == nil {
			r.Object = o
		}
		r.body, r.request.Revision, r.request.Length = resp.Body, o.Revision, resp.ContentLength
		return nil
	})
}

func (r *Reader) Read(p []byte) (n int, err error) {
	for resumes := 0; r.err == nil && n == 0 && len(p) > 0; resumes++ {
		n, err = r.body.Read(p)
		r.request.Offset += int64(n)
		r.request.Length -= int64(n)
		r.crc = api.UpdateCRC(r.crc, p[:n])
		switch {
		case r.request.Length == 0 && r.whole && r.crc != r.Object.CRC32C:
			// The last bytes are withheld, so that no caller takes the object for whole.
			n = 0
			r.fail(api.BadChecksum.Errorf("the bytes read have CRC-32C %08x, and %08x was stored", r.crc, r.Object.CRC32C))
		case r.request.Length == 0:
			r.err = io.EOF
		case err != nil && resumes == maxIdleResumes:
			r.fail(api.Unavailable.Errorf("%v", err))
		case err != nil:
			// A coordinator that meets an unreadable row can only hang up. Asking
			// again from there gets the bytes, or the reason.
			r.body.Close()
			r.fail(r.open())
		}
	}
	if n > 0 {
		return n, nil
	}
	return 0, r.err
}

func (r *Reader) fail(err error) {
	if errors.Is(err, ErrConditionFailed) || errors.Is(err, ErrNoObject) {
		err = api.ConditionFailed.Errorf("the object was replaced or deleted while it was being read")
	}
	r.err = describe("get", r.request.Name, err)
}

// Close ends the read.
func (r *Reader) Close() error {
	if r.err == nil {
		r.err = io.ErrClosedPipe
	}
	return r.body.Close()
}
