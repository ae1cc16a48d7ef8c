package target

import (
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// claimDevice relies on O_EXCL, with which Linux refuses a block device that
// is claimed, itself or through a partition, and keeps others from claiming it.
func claimDevice(path string, open openFunc) (*os.File, error) {
	file, err := open(path, os.O_RDWR|os.O_EXCL, 0)
	if errors.Is(err, unix.EBUSY) {
		return nil, fmt.Errorf("%w: mounted, swap, or part of a RAID, LVM or encrypted volume", ErrInUse)
	} else if err != nil {
		return nil, err
	}
	if err := lock(file); err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}

// openElsewhere asks for a write lease, which Linux grants only to the sole
// opener of a file. It cannot tell for a file of another owner, or on a file
// system without leases.
func openElsewhere(file *os.File) bool {
	// A brief opener, such as an indexer, is no reason to refuse.
	for range 10 {
		if _, err := unix.FcntlInt(file.Fd(), unix.F_SETLEASE, unix.F_WRLCK); !errors.Is(err, unix.EAGAIN) {
			_, _ = unix.FcntlInt(file.Fd(), unix.F_SETLEASE, unix.F_UNLCK)
			return false
		}
		time.Sleep(25 * time.Millisecond)
	}
	return true
}

func dropCache(file *os.File) { _ = unix.Fadvise(int(file.Fd()), 0, 0, unix.FADV_DONTNEED) }
