//go:build unix && !linux

package harness

import "syscall"

// apart gives a child its own process group. The lifeline ends it with its
// parent, or else SIGHUP, which a frozen group gets when it is orphaned.
func apart() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }
