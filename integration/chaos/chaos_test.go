//go:build unix

package chaos

import (
	"bufio"
	"bytes"
	"encoding/json"
	"io"
	"log"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/internal/chaos"
	"github.com/holdfast/holdfast/internal/commands"
	"github.com/holdfast/holdfast/internal/console"
)

// asHoldfast makes the test binary stand in for holdfast, which spares a build.
const asHoldfast = "HOLDFAST_TEST_AS_COMMAND"

// binaries is a folder that outlasts every test.
var binaries string

func TestMain(m *testing.M) {
	if os.Getenv(asHoldfast) != "" {
		os.Exit(commands.Main(os.Args[1:]))
	}
	var err error
	if binaries, err = os.MkdirTemp("", "holdfast-planted-"); err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(binaries)
	m.Run()
}

// command prepares a chaos run, and returns the folder that it takes for /tmp.
func command(t *testing.T, binary string, args ...string) (cmd *exec.Cmd, scratch string) {
	scratch = t.TempDir()
	cmd = exec.CommandContext(t.Context(), binary, append([]string{"chaos"}, args...)...)
	cmd.Env = append(os.Environ(), asHoldfast+"=1", "TMPDIR="+scratch)
	return cmd, scratch
}

func resultOf(t *testing.T, cmd *exec.Cmd, status int) (result chaos.Result) {
	t.Helper()
	var timeline bytes.Buffer
	cmd.Args, cmd.Stderr = append(cmd.Args, "--json"), &timeline
	out, err := cmd.Output()
	if cmd.ProcessState.ExitCode() != status || json.Unmarshal(out, &result) != nil {
		t.Fatalf("expected exit status %d and JSON, got %v\n%s\n%s", status, err, &timeline, out)
	}
	return result
}

func requireEmpty(t *testing.T, dir string) {
	t.Helper()
	if left, err := os.ReadDir(dir); err != nil || len(left) > 0 {
		t.Errorf("left behind: %v (%v)", left, err)
	}
}

func TestAShortRunPasses(t *testing.T) {
	faults := []string{"kill-leader", "crash-round-spent", "flip", "collude-two"}
	cmd, scratch := command(t, os.Args[0], "--seed", "1", "--episodes", "4", "--only", strings.Join(faults, ","))
	result := resultOf(t, cmd, console.ExitClean)
	for _, name := range faults {
		if result.Faults[name] == 0 {
			t.Errorf("%s was not injected: %+v", name, result.Timeline)
		}
	}
	if !result.Passed || len(result.Checks) != 6 || result.ChunksNamed == 0 || result.Challenges == 0 || result.FailoverMedian == 0 {
		t.Errorf("the result is %+v", result)
	}
	requireEmpty(t, scratch)
}

func TestCtrlCCleansUp(t *testing.T) {
	cmd, scratch := command(t, os.Args[0], "--duration", "1h", "--only", "freeze-all")
	out, err := cmd.StdoutPipe()
	if err != nil {
		t.Fatal(err)
	}
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	for lines := bufio.NewScanner(out); lines.Scan() && !strings.Contains(lines.Text(), "SIGSTOP"); {
	}
	if err := cmd.Process.Signal(os.Interrupt); err != nil {
		t.Error(err)
	}
	_, _ = io.Copy(io.Discard, out)
	if err := cmd.Wait(); cmd.ProcessState.ExitCode() != console.ExitError || stderr.String() != "holdfast: interrupted\n" {
		t.Errorf("it ended with %v: %s", err, &stderr)
	}
	requireEmpty(t, scratch)
}
