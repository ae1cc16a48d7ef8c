package socket

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync"
	"testing"
	"time"
)

func pair(t *testing.T) (near, far *net.TCPConn) {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	if near, err = net.DialTCP("tcp", nil, listener.Addr().(*net.TCPAddr)); err != nil {
		t.Fatal(err)
	}
	if far, err = listener.AcceptTCP(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _, _ = near.Close(), far.Close() })
	return near, far
}

// The longest write is more than the kernel takes at once.
func TestEveryByteArrivesInOrder(t *testing.T) {
	near, far := pair(t)
	sender, receiver := New(near), New(far)
	var want []byte
	var sending sync.WaitGroup
	sending.Go(func() {
		defer sender.Close()
		for _, corked := range []bool{true, false} {
			for _, size := range []int{0, 1, bufferSize - 1, 2, bufferSize, bufferSize + 1, 16 << 20, 5} {
				piece := make([]byte, size)
				_, _ = rand.Read(piece)
				if want = append(want, piece...); corked {
					sender.Cork()
				}
				if n, err := sender.Write(piece); n != size || err != nil {
					t.Errorf("wrote %d of %d bytes: %v", n, size, err)
				}
			}
			if err := sender.Uncork(); err != nil {
				t.Error(err)
			}
		}
	})
	got, err := io.ReadAll(receiver)
	sending.Wait()
	if sent := sender.Traffic(); err != nil || !bytes.Equal(got, want) || sent != int64(len(want)) || receiver.Traffic() != sent {
		t.Errorf("got %d of %d bytes, or other ones, and counted %d and %d: %v", len(got), len(want), sent, receiver.Traffic(), err)
	}
}

// HTTP and TLS tell a time-out from a broken connection by the error's type and fields.
func TestErrorsAreThoseOfAPlainConnection(t *testing.T) {
	read := func(c net.Conn) (int, error) { return c.Read(make([]byte, 10)) }
	flood := func(c net.Conn) (int, error) {
		_, err := c.Write(make([]byte, 64<<20))
		return 0, err
	}
	soon := func(near, _ *net.TCPConn) { _ = near.SetDeadline(time.Now().Add(20 * time.Millisecond)) }
	closeSoon := func(near, _ *net.TCPConn) { time.AfterFunc(20*time.Millisecond, func() { _ = near.Close() }) }
	reset := func(_, far *net.TCPConn) { _, _ = far.SetLinger(0), far.Close() }
	for name, c := range map[string]struct {
		cause func(near, far *net.TCPConn)
		use   func(net.Conn) (int, error)
	}{
		"end":            {func(_, far *net.TCPConn) { _ = far.Close() }, read},
		"read time-out":  {soon, read},
		"write time-out": {soon, flood},
		"closed read":    {closeSoon, read},
		"closed write":   {closeSoon, flood},
		"reset read":     {reset, read},
		"reset write":    {reset, flood},
	} {
		outcome := func(wrap func(net.Conn) net.Conn) string {
			near, far := pair(t)
			conn := wrap(near)
			c.cause(near, far)
			n, err := c.use(conn)
			op, _ := errors.AsType[*net.OpError](err)
			text := fmt.Sprintf("%d, %T, %v, time-out %v, closed %v", n, err, err, op != nil && op.Timeout(), errors.Is(err, net.ErrClosed))
			return strings.ReplaceAll(text, near.LocalAddr().String()+"->"+near.RemoteAddr().String(), "ADDRESSES")
		}
		if got, want := outcome(func(c net.Conn) net.Conn { return New(c) }), outcome(func(c net.Conn) net.Conn { return c }); got != want {
			t.Errorf("%s: got %s, want %s", name, got, want)
		}
	}
}
