//go:build linux && planted && containers

package chaos

import (
	"context"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	diskSize = "256M" // sparse
	// EXT4_IOC_SHUTDOWN with EXT4_GOING_FLAGS_NOLOGFLUSH stops a file system dead:
	// neither data nor the journal is written any more.
	ext4Shutdown, noLogFlush = 0x8004587d, 2
)

// disk is an ext4 image of the test's own, mounted over a member's folder. Each
// member has one, since a sync commits the journal for all who share it.
type disk struct {
	*trial
	image, dir string
}

// mountDisks moves every member's folder to a disk, until the test ends.
func (tr *trial) mountDisks() map[string]disk {
	if os.Geteuid() != 0 {
		tr.t.Fatal("this test needs root, to mount its scratch file systems")
	}
	disks, images := map[string]disk{}, tr.t.TempDir()
	for _, name := range tr.Members() {
		d := disk{tr, filepath.Join(images, name), filepath.Dir(tr.Config(name))}
		d.run("mkfs.ext4", "-q", "-b", "4096", "-m", "0", "-E", "lazy_journal_init", "-d", d.dir, d.image, diskSize)
		// The input closes however the test ends, and the loop device goes with the mount.
		reaper := exec.Command("sh", "-c", `read -r _; umount --lazy "$0"`, d.dir)
		reaper.SysProcAttr = &syscall.SysProcAttr{Setpgid: true} // out of reach of Ctrl-C
		lifeline, err := reaper.StdinPipe()
		tr.must(err)
		tr.must(reaper.Start())
		tr.t.Cleanup(func() { tr.must(errors.Join(tr.Close(), lifeline.Close(), reaper.Wait())) })
		d.mount()
		disks[name] = d
	}
	return disks
}

func (d disk) run(program string, args ...string) {
	d.t.Helper()
	if out, err := exec.Command(program, args...).CombinedOutput(); err != nil {
		d.t.Fatalf("%s %q: %v\n%s", program, args, err, out)
	}
}

// mount turns off the ways in which ext4 saves what no one has synced.
func (d disk) mount() {
	d.run("mount", "-t", "ext4", "-o", "loop,noauto_da_alloc,commit=600,noinit_itable", d.image, d.dir)
}

// losePower drops all that was not synced. The member must be dead.
func (d disk) losePower() {
	root, err := os.Open(d.dir)
	d.must(err)
	// With any other file system here, the call would stop one that is not ours.
	var own, above unix.Stat_t
	d.must(errors.Join(unix.Fstat(int(root.Fd()), &own), unix.Stat(filepath.Dir(d.dir), &above)))
	if own.Dev == above.Dev {
		d.t.Fatalf("%s is not mounted", d.dir)
	}
	d.must(errors.Join(unix.IoctlSetPointerInt(int(root.Fd()), ext4Shutdown, noLogFlush), root.Close()))
}

// remount replays the journal, as the next boot would.
func (d disk) remount() {
	// A child that another test is forking shares our open files for a moment.
	d.await("the disk to be idle", func(context.Context) error { return unix.Unmount(d.dir, 0) })
	d.mount()
}

// fill takes every free block, and returns a function that gives them back. To take
// those that the member frees meanwhile, call it again.
func (d disk) fill() (empty func()) {
	f, err := os.OpenFile(filepath.Join(d.dir, "ballast"), os.O_WRONLY|os.O_CREATE, 0o600)
	d.must(err)
	defer f.Close()
	for step := int64(64 << 20); step >= 4096; {
		info, err := f.Stat()
		d.must(err)
		if err := unix.Fallocate(int(f.Fd()), 0, info.Size(), step); errors.Is(err, unix.ENOSPC) {
			step /= 4
		} else {
			d.must(err)
		}
	}
	return func() { d.must(os.Remove(f.Name())) }
}
