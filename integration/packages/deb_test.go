//go:build linux && packages

package packages

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/integration/containers/engine"
)

// blocks returns the shell blocks of a page under docs/.
func blocks(t *testing.T, page string) (all []string) {
	text, err := os.ReadFile(filepath.Join(engine.Root(t), "docs", page))
	check(t, err)
	for _, match := range regexp.MustCompile("(?ms)^```sh\n(.*?)^```$").FindAllSubmatch(text, -1) {
		all = append(all, string(match[1]))
	}
	return all
}

func blockWith(t *testing.T, page, text string) string {
	for _, block := range blocks(t, page) {
		if strings.Contains(block, text) {
			return block
		}
	}
	t.Fatalf("%s has no block with %q", page, text)
	return ""
}

const asAdmin = "export HOLDFAST_CONFIG=$PWD/cluster/client.toml\n"

// TestGettingStarted runs every block of the guide as it stands, but for the one
// that names the hosts. Then it examines the package that the guide installed.
func TestGettingStarted(t *testing.T) {
	t.Parallel()
	guide := blocks(t, "getting-started.md")
	if len(guide) < 3 || !regexp.MustCompile(`^A=\S+ B=\S+ C=\S+\n$`).MatchString(guide[1]) {
		t.Fatal("the guide's second block should name the hosts, and nothing else")
	}
	hosts := startHosts(t, "desk", "a", "b", "c")
	desk, a := hosts[0], hosts[1]
	t.Cleanup(func() {
		if t.Failed() {
			log, _ := a.shell("sudo journalctl -n 60 -u 'holdfast*'").CombinedOutput() // its complaint is the log then
			t.Logf("on host a:\n%s", log)
		}
	})
	// The first block runs here, since the containers have neither Go nor a way out.
	built := exec.Command("bash", "-ec", guide[0])
	built.Dir, built.Env = t.TempDir(), localOrigin(t)
	engine.Compile(t, built)
	clone := filepath.Join(built.Dir, "holdfast")
	desk.run(t, "mkdir holdfast")
	engine.Run(t, "docker", "cp", filepath.Join(clone, "dist"), desk.container+":/home/user/holdfast")

	guide[1] = fmt.Sprintf("A=%s B=%s C=%s\n", hosts[1].ip, hosts[2].ip, hosts[3].ip)
	transcript := desk.run(t, "exec 2>&1\n"+strings.Join(guide[1:], ""))
	contains(t, transcript, "exit status 3")
	contains(t, desk.run(t, asAdmin+"holdfast get first/note -"), "written while a host was down")
	checkAudit(t, desk.run(t, asAdmin+"holdfast audit --json"), 10<<20)
	contains(t, desk.run(t, asAdmin+"holdfast rounds --json | tr -d ' \n'"), `"name":"n5","ok":0,"wrong":1`)

	t.Run("contents", func(t *testing.T) { checkContents(t, desk, engine.Run(t, "git", "-C", clone, "rev-parse", "HEAD")) })
	t.Run("confinement", func(t *testing.T) { checkConfinement(t, a) })
	t.Run("gateway", func(t *testing.T) {
		desk.run(t, asAdmin+blockWith(t, "install.md", "enable --now holdfast-s3"))
		const refusal = `exec 3<>/dev/tcp/127.0.0.1/%d; printf 'GET / HTTP/1.0\r\nHost: s3\r\n\r\n' >&3; grep AccessDenied <&3`
		desk.await(t, fmt.Sprintf(refusal, 9000))
		desk.run(t, `echo 'HOLDFAST_S3_FLAGS="--listen 127.0.0.1:80"' | sudo tee /etc/default/holdfast-s3; sudo systemctl restart holdfast-s3`)
		desk.await(t, fmt.Sprintf(refusal, 80))
	})
	t.Run("upgrade and removal", func(t *testing.T) { checkRemoval(t, a, desk) })
}

func checkContents(t *testing.T, h host, commit string) {
	if got := decode[build](t, h.run(t, "holdfast version --json")); got.Commit != commit {
		t.Errorf("the program is stamped %+v, and was built from %s", got, commit)
	}
	contains(t, h.run(t, "man holdfast"), "holdfast-audit(1)")
	contains(t, h.run(t, "man holdfast-nodes-drain"), "--wait")
	contains(t, h.run(t, "man holdfast-s3"), "--tls-cert FILE")
	contains(t, h.run(t, "cd /usr/share/bash-completion/completions; . ./holdfast; . ./holdfast-s3; complete -p"), "__start_holdfast holdfast", "__start_holdfast-s3 holdfast-s3")
	h.run(t, "cd /usr/share; test -s zsh/vendor-completions/_holdfast; test -s fish/vendor_completions.d/holdfast.fish")
	for _, quiet := range []string{
		"dpkg --verify holdfast",
		"zcat /usr/share/man/man1/holdfast*.gz | groff -man -Tutf8 -ww -z",
		"systemd-analyze verify holdfast-coordinator@c1.service holdfast-node@n1.service holdfast-s3.service",
	} {
		if out := h.run(t, quiet+" 2>&1"); out != "" {
			t.Errorf("%s:\n%s", quiet, out)
		}
	}
	// The threshold is an exposure of 2.0, on systemd's scale from 0 to 10.
	h.run(t, "sudo systemd-analyze security --threshold=20 holdfast-coordinator@c1 holdfast-node@n1 holdfast-s3")
}

// checkConfinement looks at the world from inside a running node.
func checkConfinement(t *testing.T, h host) {
	pid := h.run(t, "systemctl show --value -p MainPID holdfast-node@n1")
	contains(t, h.run(t, "cat /proc/"+pid+"/status"), "NoNewPrivs:\t1", "CapBnd:\t0000000000000000")
	for probe, want := range map[string]string{
		"touch /var/lib/holdfast/node/n1/probe && echo written": "written",
		"touch /var/lib/holdfast/node/n2/probe":                 "Read-only file system",
		"cat /var/lib/holdfast/coordinator/c1/cluster.keys":     "cluster.keys: Permission denied",
		"ls /home": "'/home': Permission denied",
	} {
		contains(t, h.run(t, fmt.Sprintf("sudo nsenter --target %s --mount setpriv --reuid holdfast-node --regid holdfast-node --clear-groups sh -c '%s' 2>&1 || true", pid, probe)), want)
	}
}

func checkRemoval(t *testing.T, h, desk host) {
	const running = "systemctl list-units --state=active --plain --no-legend 'holdfast*.service' | wc -l"
	const pids = "systemctl show -p MainPID holdfast-coordinator@c1 holdfast-node@n1 holdfast-node@n2"
	before := h.run(t, pids)
	contains(t, h.run(t, "sudo dpkg -i holdfast.deb"), "restart them")
	if after := h.run(t, pids); after != before || h.run(t, running) != "3" {
		t.Errorf("an upgrade disturbed the members: %q, then %q", before, after)
	}

	const files = "sudo find /var/lib/holdfast -type f -exec cksum {} + | sort"
	h.run(t, "sudo dpkg --remove holdfast")
	if left := h.run(t, running); left != "0" {
		t.Errorf("%s units outlived the package", left)
	}
	kept := h.run(t, files)
	contains(t, kept, "cluster.keys")
	h.run(t, "sudo dpkg --purge holdfast")
	if after := h.run(t, files); after != kept {
		t.Errorf("a purge changed the data from\n%s\nto\n%s", kept, after)
	}
	if left := h.run(t, "sudo find /usr /etc -name '*holdfast*'"); left != "" {
		t.Errorf("a purge left:\n%s", left)
	}

	h.run(t, "sudo dpkg -i holdfast.deb; sudo systemctl start holdfast-coordinator@c1 holdfast-node@n1 holdfast-node@n2")
	desk.await(t, asAdmin+"holdfast audit")
}
