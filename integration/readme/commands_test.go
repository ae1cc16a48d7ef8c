//go:build unix && long

package readme

import (
	"bufio"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"
	"testing"
	"time"
)

func TestCommandsRun(t *testing.T) {
	ctx, cancel := context.WithTimeout(t.Context(), 5*time.Minute)
	defer cancel()
	cache, err := exec.Command("go", "env", "GOCACHE").Output()
	if err != nil {
		t.Fatal(err)
	}
	// A developer's own "holdfast dev" and installed binary are left alone.
	home := t.TempDir()
	env := append(os.Environ(), "GOBIN="+home, "PATH="+home+":"+os.Getenv("PATH"), "HOLDFAST_CONFIG=",
		"XDG_CACHE_HOME="+t.TempDir(), "GOCACHE="+strings.TrimSpace(string(cache)))
	shell := func(line string) *exec.Cmd {
		cmd := exec.CommandContext(ctx, "sh", "-c", "exec "+line)
		cmd.Dir, cmd.Env = root, env
		cmd.Cancel = func() error { return cmd.Process.Signal(syscall.SIGINT) }
		return cmd
	}

	readme, output := read(t, filepath.Join(root, "README.md")), ""
	for _, block := range regexp.MustCompile("(?s)```sh\n(.*?)\n```").FindAllStringSubmatch(readme, -1) {
		for line := range strings.SplitSeq(block[1], "\n") {
			switch line {
			case "go test ./...": // which CI has run before this
				if !strings.Contains(read(t, filepath.Join(root, ".ci", "run")), line) {
					t.Errorf(".ci/run does not call %q", line)
				}
			case "holdfast dev":
				dev := shell(line)
				said, err := dev.StdoutPipe()
				if dev.Stderr = t.Output(); err == nil {
					err = dev.Start()
				}
				if err != nil {
					t.Fatal(err)
				}
				defer func() { cancel(); _ = dev.Wait() }()
				if first, err := bufio.NewReader(said).ReadString('\n'); !strings.Contains(first, "is ready") {
					t.Fatalf("%s: %q, %v", line, first, err)
				}
			default:
				out, err := shell(line).CombinedOutput()
				if err != nil {
					t.Fatalf("%s: %v\n%s", line, err, out)
				}
				output += string(out)
			}
		}
	}

	// The sample shows what the demo prints, but for its numbers and the file.
	blur := func(s string) string {
		return strings.Join(strings.Fields(regexp.MustCompile(`demo/\S+|[\d.]+ (m?s|[KMG]iB)\b|[\d.]+`).ReplaceAllString(s, "#")), " ")
	}
	for line := range strings.Lines(regexp.MustCompile("(?s)```text\n(.*?)```").FindStringSubmatch(readme)[1]) {
		if !strings.Contains(blur(output), blur(line)) {
			t.Errorf("the demo does not print %q", line)
		}
	}
	if !strings.Contains(output, read(t, filepath.Join(root, "docs", "protocol.md"))) || !strings.Contains(output, "Data is safe") {
		t.Errorf("the commands printed:\n%s", output)
	}
}
