package harness

import (
	"errors"
	"os"
	"syscall"
)

// apart keeps Ctrl-C from a child. The lifeline ends it with its parent.
func apart() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{CreationFlags: syscall.CREATE_NEW_PROCESS_GROUP}
}

func terminate(*os.Process) error { return errors.ErrUnsupported }

func freeze(*os.Process, bool) error { return errors.ErrUnsupported }
