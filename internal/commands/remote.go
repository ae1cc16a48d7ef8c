package commands

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/proof"
)

// operandsThenCommand accepts n arguments, then "--" and the prover's command.
func operandsThenCommand(n int) cobra.PositionalArgs {
	return func(cmd *cobra.Command, args []string) error {
		dash := cmd.ArgsLenAtDash()
		if dash < 0 || dash == len(args) {
			return console.Usagef("give the command that reaches the prover after --; usage: %s", cmd.UseLine())
		}
		return operands(n, n)(cmd, args[:dash])
	}
}

func timeoutFlag(cmd *cobra.Command) {
	cmd.Flags().Duration("timeout", 2*time.Minute, "how long the prover may be silent, beyond 1s for each MiB that it goes through")
}

// remote is the prover behind the command that follows "--".
func remote(cmd *cobra.Command, args []string) (proof.Remote, error) {
	timeout, err := cmd.Flags().GetDuration("timeout")
	if err != nil || timeout <= 0 {
		return proof.Remote{}, console.Usagef("--timeout %v: expected more than 0", timeout)
	}
	// The command's errors arrive on a goroutine of their own.
	cmd.SetErr(&sharedWriter{w: cmd.ErrOrStderr()})
	return proof.Remote{
		Timeout: timeout,
		Banner: func(text string) {
			warnf(cmd, "ignored a login banner or other output before the prover's greeting: %.200q", text)
		},
		Dial: func(context.Context) (io.ReadWriteCloser, error) {
			return startProver(args[cmd.ArgsLenAtDash():], cmd.ErrOrStderr())
		},
	}, nil
}

type sharedWriter struct {
	mu sync.Mutex
	w  io.Writer
}

func (s *sharedWriter) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.w.Write(p)
}

// process is a connection to the standard input and output of a command.
type process struct {
	io.Reader
	io.Writer
	close func() error
}

func (p process) Close() error { return p.close() }

// proverGrace is how long a command may go on once its input has ended.
const proverGrace = 3 * time.Second

func startProver(argv []string, stderr io.Writer) (io.ReadWriteCloser, error) {
	// The verifier closes the connection when its context ends, and an orderly
	// end comes before the kill.
	child := exec.Command(argv[0], argv[1:]...)
	child.Stderr = terminalSafe{stderr}
	child.WaitDelay = time.Second // ssh can leave a helper behind that keeps stderr open
	stdin, err := child.StdinPipe()
	if err != nil {
		return nil, err
	}
	stdout, err := child.StdoutPipe()
	if err != nil {
		return nil, err
	}
	if err := child.Start(); err != nil {
		if len(argv) == 1 && strings.Contains(argv[0], " ") && (errors.Is(err, exec.ErrNotFound) || errors.Is(err, os.ErrNotExist)) {
			return nil, fmt.Errorf("start the prover: %w; give the command as separate words, without quotes around it all", err)
		}
		return nil, fmt.Errorf("start the prover: %w", err)
	}
	return process{stdout, stdin, func() error {
		stdin.Close()
		stdout.Close()
		defer time.AfterFunc(proverGrace, func() { _ = child.Process.Kill() }).Stop()
		if err := child.Wait(); err != nil && !errors.Is(err, exec.ErrWaitDelay) {
			return fmt.Errorf("%s: %w", argv[0], err)
		}
		return nil
	}}, nil
}

// terminalSafe passes on lines of text, with nothing that could steer a terminal.
type terminalSafe struct{ w io.Writer }

func (t terminalSafe) Write(p []byte) (int, error) {
	lines := strings.Split(string(p), "\n")
	for i, line := range lines {
		lines[i] = console.Text(strings.TrimSuffix(line, "\r"))
	}
	_, err := io.WriteString(t.w, strings.Join(lines, "\n"))
	return len(p), err
}
