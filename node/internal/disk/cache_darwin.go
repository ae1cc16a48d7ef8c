package disk

import (
	"os"

	"golang.org/x/sys/unix"
)

func bypassCache(f *os.File) { _, _ = unix.FcntlInt(f.Fd(), unix.F_NOCACHE, 1) }
