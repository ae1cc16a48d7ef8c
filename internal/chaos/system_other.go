//go:build !linux

package chaos

import "errors"

func limitWrites(int, uint64) (undo func() error, err error) { return nil, errors.ErrUnsupported }

func makePipe(string) error { return errors.ErrUnsupported }
