package harness

import "syscall"

// apart gives a child its own process group, and ends it with its parent even
// while it is frozen.
func apart() *syscall.SysProcAttr {
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}
