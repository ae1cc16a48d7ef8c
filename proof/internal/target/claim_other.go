//go:build !linux

package target

import (
	"errors"
	"os"
)

func claimDevice(string, openFunc) (*os.File, error) {
	return nil, errors.New("only on Linux can holdfast tell whether a device is in use")
}

func dropCache(*os.File) {}
