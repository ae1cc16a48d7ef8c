//go:build unix

package target

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

func claimFile(path string) (*os.File, error) {
	file, err := os.OpenFile(path, os.O_RDWR, 0)
	if errors.Is(err, unix.ETXTBSY) {
		return nil, fmt.Errorf("%w as a program or as swap", ErrInUse)
	} else if err != nil {
		return nil, err
	}
	if err = lock(file); err == nil && openElsewhere(file) {
		err = fmt.Errorf("%w: another program or a loop device has it open", ErrInUse)
	}
	if err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}

// lock fails if there is a lock of either kind on the file. The two kinds do
// not see each other on every system.
func lock(file *os.File) error {
	locked := fmt.Errorf("%w: another program has locked it", ErrInUse)
	record := unix.Flock_t{Type: unix.F_WRLCK}
	if err := unix.FcntlFlock(file.Fd(), unix.F_GETLK, &record); err != nil {
		return fmt.Errorf("look for locks: %w", err)
	}
	if record.Type != unix.F_UNLCK {
		return locked
	}
	err := unix.Flock(int(file.Fd()), unix.LOCK_EX|unix.LOCK_NB)
	if errors.Is(err, unix.EWOULDBLOCK) {
		return locked
	}
	return os.NewSyscallError("flock", err)
}
