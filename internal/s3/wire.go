package s3

import (
	"errors"
	"io"
	"net/http"
	"os"
	"time"

	"github.com/versity/versitygw/s3err"
)

// How much of a refused body is read and dropped, and for how long.
const (
	maxDrain  = 32 << 20
	drainTime = 2 * time.Second
)

// wire is the client's end of one request. It waits for no byte, in either
// direction, for longer than maxStall.
type wire struct {
	w       http.ResponseWriter
	control *http.ResponseController
	body    io.Reader
	awaited bool  // the client sends no body until the first Read
	err     error // what ended the body
	replied bool
}

func newWire(w http.ResponseWriter, r *http.Request) *wire {
	c := &wire{w: w, control: http.NewResponseController(w), body: r.Body, awaited: r.Header.Get("Expect") != ""}
	if r.ContentLength == 0 {
		c.err = io.EOF
		// net/http sees no need to invite an empty body. botocore, uninvited, takes
		// this reply's status for that of the next one, and hangs for a minute.
		if c.awaited && r.ProtoAtLeast(1, 1) {
			w.WriteHeader(http.StatusContinue)
		}
	}
	return c
}

// Read turns every failure into an S3 error, since some of versitygw's readers
// would take io.ErrUnexpectedEOF for a proper end.
func (c *wire) Read(p []byte) (n int, err error) {
	if c.err != nil {
		return 0, c.err
	}
	c.awaited = false
	_ = c.control.SetReadDeadline(time.Now().Add(maxStall)) // if it fails, so does the read
	switch n, err = c.body.Read(p); {
	case errors.Is(err, os.ErrDeadlineExceeded):
		err = refusal(http.StatusBadRequest, "RequestTimeout", "The request's body stopped arriving.")
	case err != nil && !errors.Is(err, io.EOF):
		err = s3err.GetAPIError(s3err.ErrIncompleteBody)
	}
	c.err = err
	return n, err
}

// drain lets a client finish sending, as many look for the reply only then.
// A stranger gets just the little that net/http reads by itself.
func (c *wire) drain(known bool) {
	if c.err != nil {
		return
	}
	_ = c.control.SetReadDeadline(time.Now().Add(drainTime))
	if known && !c.awaited {
		_, _ = io.CopyN(io.Discard, c.body, maxDrain)
	}
}

// begin writes the head of the reply.
func (c *wire) begin(status int) {
	c.replied = true
	_ = c.control.SetWriteDeadline(time.Now().Add(maxStall))
	c.w.WriteHeader(status)
}

func (c *wire) Write(p []byte) (int, error) {
	_ = c.control.SetWriteDeadline(time.Now().Add(maxStall))
	return c.w.Write(p)
}
