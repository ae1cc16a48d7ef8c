//go:build !linux

package disk

import "os"

func open(path string, flags int, mode Mode) (File, error) {
	f, err := os.OpenFile(path, flags, 0o600)
	if err != nil {
		return nil, err
	}
	if mode == Direct {
		bypassCache(f)
	}
	return osFile{f}, nil
}

func hugeBuffer() *Buffer { return heapBuffer(MaxBuffer) }
