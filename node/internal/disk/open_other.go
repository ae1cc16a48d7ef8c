//go:build !linux

package disk

import "os"

func open(path string, flags int, direct bool) (File, error) {
	f, err := os.OpenFile(path, flags, 0o600)
	if err != nil {
		return nil, err
	}
	if direct {
		bypassCache(f)
	}
	return osFile{f}, nil
}

func (osFile) Writeback(_, _ int64) {}
