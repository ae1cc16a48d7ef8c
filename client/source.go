package client

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"net/http"
	"net/http/httptrace"
	"sync"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/socket"
)

// headSize is how much of a source is kept in memory for another attempt.
const headSize = 1 << 20

// source is the content of a put, which may have to be sent several times.
type source struct {
	head   []byte
	rest   io.Reader // nil if head is everything
	seeker io.Seeker // nil if rest can be read only once
	resume int64     // where rest starts
	opts   PutOptions
	pass   *pass // the latest one
}

func newSource(r io.Reader, opts PutOptions) (*source, error) {
	var head bytes.Buffer
	if sized, ok := r.(interface{ Len() int }); ok {
		head.Grow(min(sized.Len(), headSize) + bytes.MinRead)
	}
	n, err := head.ReadFrom(io.LimitReader(r, headSize))
	if err != nil {
		return nil, err
	}
	s := &source{head: head.Bytes(), opts: opts, pass: new(pass)}
	if n == headSize {
		s.rest = r
	}
	if seeker, ok := r.(io.Seeker); ok {
		// A pipe has the method, and fails it.
		if s.resume, err = seeker.Seek(0, io.SeekCurrent); err == nil {
			s.seeker = seeker
		}
	}
	return s, nil
}

// stop ends the latest pass, and returns it.
func (s *source) stop() *pass {
	s.pass.mu.Lock()
	defer s.pass.mu.Unlock()
	s.pass.stopped = true
	return s.pass
}

// open starts a pass from the first byte.
func (s *source) open() (*pass, error) {
	last := s.stop()
	switch {
	case last.err != nil:
		return nil, last.err
	case last.pastHead && s.seeker == nil:
		return nil, errors.New("the source is a stream, so it cannot be sent again")
	case last.pastHead:
		if _, err := s.seeker.Seek(s.resume, io.SeekStart); err != nil {
			return nil, err
		}
	}
	s.pass = &pass{head: s.head, rest: s.rest}
	return s.pass, nil
}

// attach makes a new pass the body of req.
func (s *source) attach(req *http.Request) error {
	p, err := s.open()
	if err != nil {
		return err
	}
	sign := func(h http.Header) error {
		end, err := s.end(p)
		h.Set(api.HeaderEnd, api.Pack(end))
		return err
	}
	if s.rest == nil {
		p.size, p.crc = int64(len(s.head)), api.UpdateCRC(0, s.head)
		if req.ContentLength = p.size; p.size > 0 {
			req.Body = io.NopCloser(bytes.NewReader(s.head))
		}
		return sign(req.Header)
	}
	// Nothing of a stream is used up until a coordinator has agreed to take it.
	req.Header.Set("Expect", "100-continue")
	req.Trailer = http.Header{api.HeaderEnd: nil}
	p.atEnd = func() error { return sign(req.Trailer) }
	body := &corked{Reader: p}
	trace := &httptrace.ClientTrace{GotConn: func(got httptrace.GotConnInfo) { body.under = socket.Under(got.Conn) }}
	*req = *req.WithContext(httptrace.WithClientTrace(req.Context(), trace))
	req.Body, req.ContentLength = io.NopCloser(body), -1
	return nil
}

// corked gathers a long body, which the transport sends in small pieces, into
// large writes.
type corked struct {
	io.Reader
	under *socket.Socket
}

func (c *corked) Read(p []byte) (int, error) {
	n, err := c.Reader.Read(p)
	if err == nil {
		c.under.Cork()
		return n, nil
	}
	return n, cmp.Or(c.under.Uncork(), err)
}

// end describes a pass that has reached the last byte.
func (s *source) end(p *pass) (api.PutEnd, error) {
	end := api.PutEnd{CRC32C: p.crc}
	if s.opts.ETag != nil {
		end.ETag = s.opts.ETag()
	}
	if s.opts.LateHeaders != nil {
		end.Headers = s.opts.LateHeaders()
	}
	return end, end.Check()
}

// pass is one reading of a source. The HTTP transport may go on reading a body
// after its request has failed, so a pass can be cut off.
type pass struct {
	mu       sync.Mutex
	head     []byte
	rest     io.Reader
	atEnd    func() error
	stopped  bool
	pastHead bool
	size     int64
	crc      uint32
	err      error // from rest
}

func (p *pass) Read(buf []byte) (n int, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	switch {
	case p.stopped:
		return 0, io.ErrClosedPipe
	case len(p.head) > 0:
		n = copy(buf, p.head)
		p.head = p.head[n:]
	case p.rest == nil:
		err = io.EOF
	default:
		p.pastHead = true
		n, err = p.rest.Read(buf)
	}
	p.size, p.crc = p.size+int64(n), api.UpdateCRC(p.crc, buf[:n])
	if err != io.EOF {
		p.err = err
	} else if p.rest = nil; p.atEnd != nil {
		p.err, p.atEnd = p.atEnd(), nil
	}
	return n, cmp.Or(p.err, err)
}
