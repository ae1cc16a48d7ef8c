//go:build linux && packages

package packages

import (
	"context"
	"crypto/sha256"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/integration/containers/engine"
)

// boot gives systemd the container's own cgroup, which Docker mounts read-only.
// Only the host's root cgroup lacks cgroup.type, and systemd must not have that.
const boot = `mount -t tmpfs none /sys/fs/cgroup && mount -t cgroup2 none /sys/fs/cgroup &&
test -e /sys/fs/cgroup/cgroup.type && exec /lib/systemd/systemd`

// furnish makes a user as the guide expects one: with sudo and SSH, and no password.
const furnish = `set -e
useradd --create-home --shell /bin/bash --password '*' user
echo 'user ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/user
echo 'Defaults !fqdn' >>/etc/sudoers.d/user
su user -c 'ssh-keygen -q -t ed25519 -N "" -f ~/.ssh/id_ed25519; cp ~/.ssh/id_ed25519.pub ~/.ssh/authorized_keys'
echo 'StrictHostKeyChecking accept-new' >/etc/ssh/ssh_config.d/new-hosts.conf
: >/etc/machine-id
systemctl mask getty.target timers.target`

// debian returns the archive of a small Debian system, making it if need be.
func debian(t *testing.T) string {
	args := []string{"--variant=apt", "--include=systemd,dbus,sudo,openssh-server,man-db", "--dpkgopt=force-unsafe-io", "bookworm"}
	cache, err := os.UserCacheDir()
	check(t, err)
	archive := filepath.Join(cache, "holdfast-test", fmt.Sprintf("debian-%.4x.tar", sha256.Sum256([]byte(strings.Join(args, " ")))))
	if _, err := os.Stat(archive); err != nil {
		engine.Need(t, "mmdebstrap")
		check(t, os.MkdirAll(filepath.Dir(archive), 0o755))
		partial := fmt.Sprint(archive, ".", os.Getpid(), ".tar")
		defer os.Remove(partial)
		engine.Run(t, "mmdebstrap", append(args, partial)...)
		check(t, os.Rename(partial, archive))
	}
	return archive
}

// host is a container that runs systemd.
type host struct{ container, ip string }

// startHosts boots hosts that can log in to each other.
func startHosts(t *testing.T, names ...string) (hosts []host) {
	scope := engine.New(t)
	scope.Network()
	engine.Run(t, "docker", "import", debian(t), scope.Name)
	scope.Start(t, "template", scope.Name, "sh", "-c", furnish)
	if template := scope.Container("template"); engine.Run(t, "docker", "wait", template) != "0" {
		log, _ := exec.Command("docker", "logs", template).CombinedOutput() // its complaint is the log then
		t.Fatalf("furnishing the hosts: %s", log)
	}
	engine.Run(t, "docker", "commit", scope.Container("template"), scope.Name)

	for _, name := range names {
		// SYS_ADMIN lets systemd make the mounts that confine the units, and
		// SYS_PTRACE lets the test enter them.
		scope.Start(t, name, "--hostname="+name, "--cap-add=SYS_ADMIN", "--cap-add=SYS_PTRACE", "--security-opt=apparmor=unconfined", "--cgroupns=private",
			"--tmpfs=/run", "--env=container=docker", scope.Name, "sh", "-c", boot)
		container := scope.Container(name)
		hosts = append(hosts, host{container, engine.Run(t, "docker", "inspect", "--format={{range .NetworkSettings.Networks}}{{.IPAddress}}{{end}}", container)})
	}
	for _, h := range hosts {
		h.await(t, "systemctl is-active multi-user.target && systemctl is-active ssh")
	}
	return hosts
}

// shell prepares a script that the user runs at home. It stops at the first
// failure, or when its time is up.
func (h host) shell(script string) *exec.Cmd {
	return exec.Command("docker", "exec", "--user=user", "--workdir=/home/user", h.container, "timeout", "240", "bash", "-eo", "pipefail", "-c", script)
}

func (h host) run(t *testing.T, script string) string {
	t.Helper()
	return engine.Must(t, h.shell(script))
}

func (h host) await(t *testing.T, script string) {
	t.Helper()
	engine.Await(t, script, func(context.Context) error {
		_, err := engine.Output(h.shell(script))
		return err
	})
}
