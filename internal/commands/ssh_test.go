//go:build external && linux

package commands

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"github.com/holdfast/holdfast/internal/local/localtest"
	"github.com/holdfast/holdfast/internal/vectors"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// execute wants the command to end with the given status.
func execute(t *testing.T, status int, argv ...string) (stdout, stderr string) {
	t.Helper()
	var out, errs strings.Builder
	cmd := exec.CommandContext(t.Context(), argv[0], argv[1:]...)
	cmd.Stdout, cmd.Stderr = &out, &errs
	if err := cmd.Run(); cmd.ProcessState.ExitCode() != status {
		t.Fatalf("%q: %v, want status %d\n%s%s", argv, err, status, &out, &errs)
	}
	return out.String(), errs.String()
}

// startSSHD runs a server of the test's own on loopback, and returns the command
// that logs in to it.
func startSSHD(t *testing.T) []string {
	sshd, err := exec.LookPath("sshd")
	if err != nil {
		sshd = "/usr/sbin/sshd"
	}
	if os.Getuid() == 0 {
		check(t, os.MkdirAll("/run/sshd", 0o755)) // as root, sshd will not start without it
	}
	t.Chdir(t.TempDir())
	dir, err := os.Getwd()
	check(t, err)
	for _, key := range []string{"host", "user"} {
		execute(t, 0, "ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", key)
	}
	hostKey, err := os.ReadFile("host.pub")
	check(t, err)
	port := localtest.Ports(t, 1)
	check(t, errors.Join(
		os.WriteFile("banner", []byte("Authorized use only.\n"), 0o600),
		os.WriteFile("known_hosts", fmt.Appendf(nil, "[127.0.0.1]:%d %s", port, hostKey), 0o600),
		os.WriteFile("sshd_config", fmt.Appendf(nil, `ListenAddress 127.0.0.1:%d
HostKey %[2]s/host
AuthorizedKeysFile %[2]s/user.pub
Banner %[2]s/banner
PidFile none
StrictModes no
AuthenticationMethods publickey
DisableForwarding yes
`, port, dir), 0o600)))

	server := exec.CommandContext(t.Context(), sshd, "-D", "-e", "-f", filepath.Join(dir, "sshd_config"))
	log, err := server.StderrPipe()
	check(t, err)
	check(t, server.Start())
	var drain sync.WaitGroup
	t.Cleanup(func() { _ = server.Wait(); drain.Wait() })
	for lines := bufio.NewScanner(log); !strings.Contains(lines.Text(), "Server listening"); t.Log(lines.Text()) {
		if !lines.Scan() {
			t.Fatal("sshd did not start")
		}
	}
	drain.Go(func() { _, _ = io.Copy(io.Discard, log) })
	return []string{"ssh", "-F", "none", "-i", "user", "-p", fmt.Sprint(port), "-o", "BatchMode=yes", "-o", "IdentitiesOnly=yes",
		"-o", "IdentityAgent=none", "-o", "UserKnownHostsFile=known_hosts", "127.0.0.1"}
}

func TestResticRepositoryOverSSH(t *testing.T) {
	ssh := startSSHD(t)
	holdfast, err := exec.LookPath("holdfast")
	check(t, err)
	backup := filepath.Join(t.TempDir(), "backup")
	prove := holdfast + " prove " + backup
	through := func(status int, remote string, args ...string) (stdout, stderr string) {
		t.Helper()
		return execute(t, status, append(append(append(append([]string{holdfast}, args...), "--"), ssh...), remote)...)
	}

	t.Setenv("RESTIC_PASSWORD", "test")
	check(t, errors.Join(os.Mkdir("data", 0o700), os.WriteFile("data/big", vectors.Input(20<<20), 0o600)))
	execute(t, 0, "restic", "--no-cache", "-r", "repo", "init")
	execute(t, 0, "restic", "--no-cache", "-r", "repo", "backup", "data")
	check(t, os.CopyFS(backup, os.DirFS("repo")))
	execute(t, 0, holdfast, "mint", "repo", "--tokens", "tokens")

	stdout, stderr := through(0, "echo You have mail; "+prove, "verify", "--tokens", "tokens")
	if !strings.HasPrefix(stdout, "OK: ") || !strings.Contains(stderr, "Authorized use only") || !strings.Contains(stderr, `greeting: "You have mail"`) {
		t.Fatalf("got %s%s", stdout, stderr)
	}
	execute(t, 0, "restic", "--no-cache", "-r", backup, "check", "--read-data")

	through(0, prove, "extract", "--tokens", "tokens", "config", "config")
	execute(t, 0, "cmp", "config", "repo/config")

	// The far end goes away after one answer.
	stdout, _ = through(3, `{ read -r line; echo "$line"; } | `+prove+"; exit 255", "verify", "--tokens", "tokens")
	if !strings.Contains(stdout, "0 wrong, 0 missing") || !strings.Contains(stdout, "the connection dropped") {
		t.Fatalf("got %s", stdout)
	}

	packs, _ := filepath.Glob(filepath.Join(backup, "data", "*", "*"))
	snapshots, _ := filepath.Glob(filepath.Join(backup, "snapshots", "*"))
	pack, err := os.ReadFile(packs[0])
	check(t, err)
	pack[len(pack)/2] ^= 1
	check(t, errors.Join(os.WriteFile(packs[0], pack, 0o600), os.Remove(snapshots[0])))
	stdout, _ = through(3, prove, "verify", "--tokens", "tokens", "--json")
	var report verifiedJSON
	check(t, json.Unmarshal([]byte(stdout), &report))
	if f := report.Findings; len(f) != 2 || report.TokensLeft != 49 ||
		f[0].Verdict != "wrong" || filepath.Join(backup, f[0].Name) != packs[0] ||
		f[1].Verdict != "missing" || filepath.Join(backup, f[1].Name) != snapshots[0] {
		t.Fatalf("got %s", stdout)
	}

	scratch := filepath.Join(t.TempDir(), "scratch")
	check(t, os.WriteFile(scratch, make([]byte, 32<<20), 0o600))
	through(0, holdfast+" prove-erasure "+scratch+" --destroy "+scratch, "erase", "--capacity", "32MiB", "--image", "data/big")
	if got, err := os.ReadFile(scratch); err != nil || !bytes.HasPrefix(got, vectors.Input(20<<20)) {
		t.Fatalf("the image did not arrive: %v", err)
	}
}
