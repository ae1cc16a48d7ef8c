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
func open(path string, flags int, direct bool) (File, error) {
	flags |= unix.O_CLOEXEC
	if direct {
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
		case !direct:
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

func (f osFile) Writeback(offset, count int64) {
	// Without a WAIT flag this leaves any write error for Sync to report.
	_ = unix.SyncFileRange(int(f.Fd()), offset, count, unix.SYNC_FILE_RANGE_WRITE)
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
