//go:build !linux

package main

import (
	"errors"
	"os"
	"syscall"
	"time"
)

func cpuTime(int) (time.Duration, error) { return 0, errors.ErrUnsupported }

func openDirect(string) (*os.File, error) { return nil, errors.ErrUnsupported }

func flush(string) error { return errors.ErrUnsupported }

func diesWithParent() *syscall.SysProcAttr { return nil }

func hugePages(int) ([]byte, func(), error) { return nil, nil, errors.ErrUnsupported }
