package chaos

import "golang.org/x/sys/unix"

// limitWrites fails a process's writes to any file past an offset, until undo.
func limitWrites(pid int, offset uint64) (undo func() error, err error) {
	if pid == 0 { // to the kernel, that is this process
		return nil, errSkipped
	}
	var old unix.Rlimit
	if err := unix.Prlimit(pid, unix.RLIMIT_FSIZE, nil, &old); err != nil {
		return nil, err
	}
	undo = func() error { return unix.Prlimit(pid, unix.RLIMIT_FSIZE, &old, nil) }
	return undo, unix.Prlimit(pid, unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: offset, Max: old.Max}, nil)
}

func makePipe(path string) error { return unix.Mkfifo(path, 0o600) }
