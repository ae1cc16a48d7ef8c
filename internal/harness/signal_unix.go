//go:build unix

package harness

import (
	"errors"
	"os"
	"syscall"
)

// terminate also thaws the process, which could not stop while frozen.
func terminate(p *os.Process) error {
	return errors.Join(p.Signal(syscall.SIGTERM), freeze(p, false))
}

func freeze(p *os.Process, frozen bool) error {
	if frozen {
		return p.Signal(syscall.SIGSTOP)
	}
	return p.Signal(syscall.SIGCONT)
}
