//go:build !race

package socket

import (
	"errors"
	"io"
	"net"
	"os"
	"syscall"
	"unsafe"
)

// direct reads and writes a socket without telling Go's scheduler of each system
// call. The calls never block, but a copy of some hundred kilobytes takes long enough
// for the scheduler to hand the processor to another thread, and then to look for
// further such calls every 20 µs. That costs more than the copy.
type direct struct {
	net.Conn
	raw syscall.RawConn
}

func quicken(conn net.Conn) net.Conn {
	if tcp, ok := conn.(*net.TCPConn); ok {
		if raw, err := tcp.SyscallConn(); err == nil {
			return direct{conn, raw}
		}
	}
	return conn
}

func transfer(call, fd uintptr, p []byte) (int, syscall.Errno) {
	for {
		n, _, errno := syscall.RawSyscall6(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p)), 0, 0, 0)
		if errno == 0 {
			return int(n), 0
		} else if errno != syscall.EINTR {
			return 0, errno
		}
	}
}

func (d direct) Read(p []byte) (n int, err error) {
	var errno syscall.Errno
	err = d.raw.Read(func(fd uintptr) (done bool) {
		n, errno = transfer(syscall.SYS_READ, fd, p)
		return errno != syscall.EAGAIN
	})
	if err = d.failure("read", errno, err); err == nil && n == 0 && len(p) > 0 {
		return 0, io.EOF
	}
	return n, err
}

func (d direct) Write(p []byte) (sent int, err error) {
	var errno syscall.Errno
	err = d.raw.Write(func(fd uintptr) (done bool) {
		for errno = 0; errno == 0 && sent < len(p); {
			var n int
			n, errno = transfer(syscall.SYS_WRITE, fd, p[sent:])
			sent += n
		}
		return errno != syscall.EAGAIN
	})
	return sent, d.failure("write", errno, err)
}

// failure gives the error that the connection's own method would.
func (d direct) failure(op string, errno syscall.Errno, err error) error {
	if waiting, ok := errors.AsType[*net.OpError](err); ok {
		err = waiting.Err
	} else if err == nil && errno != 0 {
		err = os.NewSyscallError(op, errno)
	}
	if err == nil {
		return nil
	}
	return &net.OpError{Op: op, Net: "tcp", Source: d.LocalAddr(), Addr: d.RemoteAddr(), Err: err}
}
