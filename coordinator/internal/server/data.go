package server

import (
	"cmp"
	"encoding/hex"
	"errors"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/socket"
)

const (
	// idleTimeout ends a transfer whose client has stopped. It is long, since a
	// stream may wait for the program at its other end.
	idleTimeout = 55 * time.Minute
	// The most memory that a transfer takes, in KiB.
	putMemory, getMemory = 6 << 10, 1 << 10
)

func (s *server) dataRoutes() {
	s.route("PUT "+api.DataPath, identity.Write, s.put)
	s.route("GET "+api.DataPath, identity.Read, s.get)
	s.route("GET "+api.BackupPath, identity.Admin, s.backup)
}

func (s *server) put(c *call, w http.ResponseWriter) error {
	r, err := api.Unpack[api.PutRequest](api.HeaderRequest, c.request.Header.Get(api.HeaderRequest))
	if err := cmp.Or(err, c.object(r.Name), api.CheckAttributes(r.Attributes)); err != nil {
		return err
	}
	if r.Upload != "" || r.Part != 0 {
		if err := cmp.Or(c.upload(api.UploadName{Name: r.Name, ID: r.Upload}), api.CheckPart(r.Part)); err != nil {
			return err
		}
	}
	memory := int64(putMemory)
	if size := c.request.ContentLength; size > api.MaxPut {
		return api.Invalid.Errorf("the body has %d bytes, and one put holds at most 1 TiB", size)
	} else if size >= 0 {
		memory = min(memory, 64+2*size>>10)
	}
	done, err := admit(c, s.data, memory)
	if err != nil {
		return err
	}
	defer done()
	o, err := s.Objects.Put(c, c.id(), r, &body{request: c.request, control: http.NewResponseController(w)})
	if err == nil {
		reply(w, http.StatusOK, o)
	}
	return err
}

// body is the content of a put.
type body struct {
	request  *http.Request
	control  *http.ResponseController
	extended time.Time
}

func (b *body) Read(p []byte) (int, error) {
	if now := time.Now(); now.Sub(b.extended) > time.Minute {
		b.extended = now
		_ = b.control.SetReadDeadline(now.Add(idleTimeout))
	}
	n, err := b.request.Body.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		err = api.Unavailable.Errorf("the upload was cut short (%v); nothing was stored", err)
	}
	return n, err
}

func (b *body) End() (api.PutEnd, error) {
	end, err := api.Unpack[api.PutEnd](api.HeaderEnd, cmp.Or(b.request.Trailer.Get(api.HeaderEnd), b.request.Header.Get(api.HeaderEnd)))
	return end, cmp.Or(err, end.Check())
}

// stream is a reply whose status is not sent before its first byte, so that an
// early failure can still be explained.
type stream struct {
	w        http.ResponseWriter
	begin    func(http.Header)
	extended time.Time
}

func (s *stream) begun() bool { return !s.extended.IsZero() }

func (s *stream) Write(p []byte) (int, error) {
	if !s.begun() {
		s.begin(s.w.Header())
	}
	if now := time.Now(); now.Sub(s.extended) > time.Minute {
		s.extended = now
		_ = http.NewResponseController(s.w).SetWriteDeadline(now.Add(idleTimeout))
	}
	return s.w.Write(p)
}

func (s *server) get(c *call, w http.ResponseWriter) error {
	r, err := api.Unpack[api.GetRequest](api.HeaderRequest, c.request.Header.Get(api.HeaderRequest))
	if err := cmp.Or(err, c.object(r.Name)); err != nil {
		return err
	}
	reading, err := s.Objects.Open(c, r)
	if err != nil {
		return err
	}
	done, err := admit(c, s.data, min(getMemory, 64+2*reading.Object.Size>>10))
	if err != nil {
		return err
	}
	defer done()
	out := &stream{w: w, begin: func(h http.Header) {
		h.Set("Content-Type", "application/octet-stream")
		h.Set("Content-Length", strconv.FormatInt(reading.Length, 10))
		h.Set(api.HeaderObject, api.Pack(reading.Object))
	}}
	// After the first byte a failure shows as a short reply. The client then asks
	// for the rest, and hears the reason.
	err = c.Value(socketKey{}).(*socket.Socket).Corked(func() error {
		if err := reading.Stream(c, out); err != nil || !out.begun() {
			return err
		}
		return http.NewResponseController(w).Flush()
	})
	if out.begun() {
		return nil
	} else if err == nil {
		out.begin(w.Header())
	}
	return err
}

func (s *server) backup(c *call, w http.ResponseWriter) error {
	if err := c.unlimited(); err != nil {
		return err
	}
	out := &stream{w: w, begin: func(h http.Header) {
		h.Set("Content-Type", "application/octet-stream")
		h.Set("Trailer", api.HeaderSHA256)
	}}
	sum, err := s.Backups.Take(c, out)
	switch {
	case !out.begun():
		return err
	case err != nil:
		s.Log.Error("a backup failed", "error", err)
	default:
		w.Header().Set(api.HeaderSHA256, hex.EncodeToString(sum))
	}
	return nil
}
