package main

import (
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// cpuTime reads a process's CPU clock, which counts nanoseconds where
// /proc/PID/stat counts hundredths of a second.
func cpuTime(pid int) (time.Duration, error) {
	var t unix.Timespec
	err := unix.ClockGettime(^int32(pid)<<3|2, &t) // as clock_getcpuclockid names it
	return time.Duration(t.Nano()), err
}

func openDirect(path string) (*os.File, error) {
	return os.OpenFile(path, os.O_RDONLY|unix.O_DIRECT, 0)
}

// hugePages returns n pages that are in memory, huge ones if the kernel agrees.
func hugePages(n int) (memory []byte, free func(), err error) {
	mapped, err := unix.Mmap(-1, 0, (n+1)*hugePage, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return nil, nil, err
	}
	memory = mapped[-uintptr(unsafe.Pointer(&mapped[0]))%hugePage:][:n*hugePage]
	_ = unix.Madvise(memory, unix.MADV_HUGEPAGE)
	clear(memory)
	return memory, func() { _ = unix.Munmap(mapped) }, nil
}

// flush writes out what earlier work left dirty, so that the next does not pay for it.
func flush(dir string) error {
	f, err := os.Open(dir)
	if err != nil {
		return err
	}
	defer f.Close()
	return unix.Syncfs(int(f.Fd()))
}

func diesWithParent() *syscall.SysProcAttr { return &syscall.SysProcAttr{Pdeathsig: syscall.SIGKILL} }
