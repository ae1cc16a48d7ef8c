package disk

import (
	"errors"
	"io"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

// open avoids os.OpenFile, which spends four more system calls on finding out
// that a file cannot be polled.
func open(path string, flags int, mode Mode) (File, error) {
	flags |= unix.O_CLOEXEC
	if mode == Direct {
		flags |= unix.O_DIRECT
	}
	for {
		fd, err := unix.Open(path, flags, 0o600)
		switch {
		case errors.Is(err, unix.EINTR):
		case errors.Is(err, unix.EINVAL) && flags&unix.O_DIRECT != 0:
			flags &^= unix.O_DIRECT
		case err != nil:
			return nil, &fs.PathError{Op: "open", Path: path, Err: err}
		case mode == Stream:
			// Asked for at open, a refusal would leave the new file behind.
			_, err := unix.FcntlInt(uintptr(fd), unix.F_SETFL, unix.O_DIRECT)
			return &streamFile{osFile{os.NewFile(uintptr(fd), path)}, fd, err == nil}, nil
		case mode != Direct:
			return osFile{os.NewFile(uintptr(fd), path)}, nil
		default:
			f := directFile{osFile{os.NewFile(uintptr(fd), path)}, fd}
			if flags&unix.O_DIRECT == 0 {
				f.evict()
			}
			return f, nil
		}
	}
}

func (f osFile) Sync() error {
	for {
		err := unix.Fdatasync(int(f.Fd()))
		if err == nil {
			return nil
		}
		if !errors.Is(err, unix.EINTR) {
			return &fs.PathError{Op: "sync", Path: f.Name(), Err: err}
		}
	}
}

type streamFile struct {
	osFile
	fd     int
	direct bool
}

// WriteAt turns to the page cache for good at the first bytes that cannot go past it.
func (f *streamFile) WriteAt(p []byte, offset int64) (done int, err error) {
	if f.direct {
		done, err = f.osFile.WriteAt(p[:len(p)/Align*Align], offset)
		if done == len(p) || err != nil && !errors.Is(err, unix.EINVAL) {
			return done, err
		}
		if _, err := unix.FcntlInt(uintptr(f.fd), unix.F_SETFL, 0); err != nil {
			return done, &fs.PathError{Op: "write", Path: f.Name(), Err: err}
		}
		f.direct = false
	}
	n, err := f.osFile.WriteAt(p[done:], offset+int64(done))
	return done + n, err
}

type directFile struct {
	osFile
	fd int
}

// evict is the next best thing where the file system refuses direct reads.
func (f directFile) evict() { _ = unix.Fadvise(f.fd, 0, 0, unix.FADV_DONTNEED) }

func (f directFile) ReadAt(p []byte, offset int64) (int, error) {
	for done := 0; ; {
		n, err := unix.Pread(f.fd, p[done:], offset+int64(done))
		switch {
		case errors.Is(err, unix.EINTR):
			continue
		case errors.Is(err, unix.EINVAL):
			// Some file systems take O_DIRECT at open and refuse it here.
			_, _ = unix.FcntlInt(uintptr(f.fd), unix.F_SETFL, 0)
			f.evict()
			return f.osFile.ReadAt(p, offset)
		case err != nil:
			return done, &fs.PathError{Op: "read", Path: f.Name(), Err: err}
		}
		if done += n; done == len(p) {
			return done, nil
		}
		if n == 0 || n%512 != 0 {
			return done, io.EOF
		}
	}
}
