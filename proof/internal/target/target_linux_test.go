package target

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// These tests touch only files that they make. None opens a device.

func scratch(t *testing.T) (string, *os.File) {
	path := filepath.Join(t.TempDir(), "scratch")
	file, err := os.Create(path)
	if err == nil {
		err = file.Truncate(4096)
	}
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { file.Close() })
	return path, file
}

func TestFileInUseIsRefused(t *testing.T) {
	for name, c := range map[string]struct {
		use  func(fd uintptr) error
		want string
	}{
		"open":  {func(uintptr) error { return nil }, "has it open"},
		"flock": {func(fd uintptr) error { return unix.Flock(int(fd), unix.LOCK_SH) }, "locked"},
		"record lock": {func(fd uintptr) error {
			return unix.FcntlFlock(fd, unix.F_OFD_SETLK, &unix.Flock_t{Type: unix.F_RDLCK, Start: 100, Len: 1})
		}, "locked"},
	} {
		path, user := scratch(t)
		if err := c.use(user.Fd()); err != nil {
			t.Fatal(err)
		}
		if _, err := Open(path); !errors.Is(err, ErrInUse) || !strings.Contains(err.Error(), c.want) {
			t.Fatalf("%s: got %v", name, err)
		}
		user.Close()
		first, err := Open(path)
		if err != nil || first.Size() != 4096 {
			t.Fatalf("%s, once released: got %v", name, err)
		}
		if _, err := Open(path); !errors.Is(err, ErrInUse) {
			t.Fatalf("a second erasure got %v", err)
		}
		first.Close()
	}
}

func TestDeviceInUseIsRefused(t *testing.T) {
	path, user := scratch(t)
	// Like Linux, this lets a mounted device be opened, unless with O_EXCL.
	mounted := func(path string, flag int, perm fs.FileMode) (*os.File, error) {
		if flag&os.O_EXCL != 0 {
			return nil, &fs.PathError{Op: "open", Path: path, Err: unix.EBUSY}
		}
		return os.OpenFile(path, flag, perm)
	}
	if _, err := claimDevice(path, mounted); !errors.Is(err, ErrInUse) {
		t.Fatalf("mounted: got %v", err)
	}
	idle, err := claimDevice(path, os.OpenFile)
	if err != nil {
		t.Fatalf("idle: got %v", err)
	}
	idle.Close()
	if err := unix.Flock(int(user.Fd()), unix.LOCK_SH); err != nil {
		t.Fatal(err)
	}
	if _, err := claimDevice(path, os.OpenFile); !errors.Is(err, ErrInUse) {
		t.Fatalf("locked: got %v", err)
	}
}

func TestOtherThingsAreRefused(t *testing.T) {
	dir := t.TempDir()
	if err := errors.Join(unix.Mkfifo(filepath.Join(dir, "pipe"), 0o600), os.WriteFile(filepath.Join(dir, "empty"), nil, 0o600)); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{".": "neither", "pipe": "neither", "empty": "is empty", "absent": "no such file"} {
		if _, err := Open(filepath.Join(dir, name)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
