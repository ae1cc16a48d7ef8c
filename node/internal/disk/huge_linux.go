package disk

import (
	"runtime"
	"unsafe"

	"golang.org/x/sys/unix"
)

// hugeBuffer asks for one huge page. A direct read or write then pins one page
// and not 512, and reaches the device in one piece.
func hugeBuffer() *Buffer {
	mapped, err := unix.Mmap(-1, 0, 2*MaxBuffer, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		return heapBuffer(MaxBuffer)
	}
	skip := -uintptr(unsafe.Pointer(&mapped[0])) % MaxBuffer
	b := &Buffer{Bytes: mapped[skip:][:MaxBuffer:MaxBuffer]}
	_ = unix.Madvise(b.Bytes, unix.MADV_HUGEPAGE) // small pages will do
	runtime.AddCleanup(b, func(mapped []byte) { _ = unix.Munmap(mapped) }, mapped)
	return b
}
