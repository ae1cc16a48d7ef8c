package harness

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"slices"

	"github.com/holdfast/holdfast/internal/identity"
)

// Lifeline names an environment variable. A member that finds it set exits as
// soon as its standard input ends, which is when its parent does.
const Lifeline = "HOLDFAST_LIFELINE"

// child is one run of a member.
type child struct {
	cmd    *exec.Cmd
	done   chan struct{} // closed once the process is reaped
	paused bool          // under Cluster.mu
}

// Launch starts a member that is not running, with further arguments if any.
// Its folder may be newer than the cluster. Launch does not wait; WaitReady does.
func (c *Cluster) Launch(name string, args ...string) error {
	kind, err := c.Kind(name)
	if err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return errors.New("the cluster is closed")
	}
	if old := c.children[name]; old != nil && !old.exited() {
		return fmt.Errorf("%s is running already", name)
	}
	log, err := os.OpenFile(c.LogFile(name), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	defer log.Close()
	args = append([]string{string(kind), "--config", c.Config(name)}, args...)
	if kind == identity.Coordinator {
		args = slices.Concat(c.wrap, args)
	}
	cmd := exec.Command(c.binary, args...)
	cmd.Env = slices.Concat(os.Environ(), []string{Lifeline + "=1"}, c.env[""], c.env[name])
	cmd.Stdout, cmd.Stderr, cmd.SysProcAttr = log, log, apart()
	if _, err := cmd.StdinPipe(); err != nil { // the lifeline, which Wait closes
		return err
	}
	ch := &child{cmd: cmd, done: make(chan struct{})}
	started := make(chan error)
	go func() {
		defer close(ch.done)
		// Linux kills the child when the thread that started it ends.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
		err := cmd.Start()
		started <- err
		if err == nil {
			_ = cmd.Wait() // the outcome is in cmd.ProcessState
		}
	}()
	if err := <-started; err != nil {
		return fmt.Errorf("starting %s: %w", name, err)
	}
	c.children[name] = ch
	return nil
}

func (ch *child) exited() bool {
	select {
	case <-ch.done:
		return true
	default:
		return false
	}
}

func (ch *child) kill() error {
	if err := ch.cmd.Process.Kill(); !errors.Is(err, os.ErrProcessDone) && !ch.exited() {
		return err
	}
	return nil
}

// SetEnv replaces a member's further environment, from its next launch on.
func (c *Cluster) SetEnv(name string, env ...string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.env[name] = slices.Clone(env)
}

// Pid is a member's process id, or 0 if it is not running.
func (c *Cluster) Pid(name string) int {
	c.mu.Lock()
	defer c.mu.Unlock()
	if ch := c.children[name]; ch != nil && !ch.exited() {
		return ch.cmd.Process.Pid
	}
	return 0
}

func (c *Cluster) child(name string) (*child, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if ch := c.children[name]; ch != nil {
		return ch, nil
	}
	return nil, fmt.Errorf("%s is not running", name)
}

// reap waits for a child's end, and stops expecting it to be ready.
func (c *Cluster) reap(name string, ch *child) {
	<-ch.done
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.children[name] == ch {
		delete(c.children, name)
	}
}

// Kill sends SIGKILL to all the named members, and then waits for their end.
// A member that had exited by itself is an error.
func (c *Cluster) Kill(names ...string) error {
	var errs []error
	for _, name := range names {
		ch, err := c.child(name)
		switch {
		case err != nil:
		case ch.exited():
			err = c.exitError(name, ch)
			c.reap(name, ch)
		default:
			if err = ch.kill(); err == nil {
				defer c.reap(name, ch)
			}
		}
		errs = append(errs, err)
	}
	return errors.Join(errs...)
}

// Terminate sends SIGTERM and waits for a clean exit. If ctx ends first, the
// member is killed. Windows has no such signal, so there it is Kill.
func (c *Cluster) Terminate(ctx context.Context, name string) error {
	if runtime.GOOS == "windows" {
		return c.Kill(name)
	}
	ch, err := c.child(name)
	if err != nil {
		return err
	}
	if err := terminate(ch.cmd.Process); err != nil && !errors.Is(err, os.ErrProcessDone) {
		return fmt.Errorf("terminating %s: %w", name, err)
	}
	state, err := c.Wait(ctx, name)
	if err != nil {
		return errors.Join(fmt.Errorf("%s did not stop: %w", name, err), c.Kill(name))
	}
	if !state.Success() {
		return c.exitError(name, ch)
	}
	return nil
}

// Wait waits until a member exits by itself, and says how it did.
func (c *Cluster) Wait(ctx context.Context, name string) (*os.ProcessState, error) {
	ch, err := c.child(name)
	if err != nil {
		return nil, err
	}
	select {
	case <-ch.done:
		c.reap(name, ch)
		return ch.cmd.ProcessState, nil
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

// Restart terminates a member if it is running, launches it, and waits until
// it listens.
func (c *Cluster) Restart(ctx context.Context, name string) error {
	if c.Pid(name) != 0 {
		if err := c.Terminate(ctx, name); err != nil {
			return err
		}
	}
	if err := c.Launch(name); err != nil {
		return err
	}
	return c.awaitUp(ctx, name)
}

// awaitUp waits until a member listens, or has exited.
func (c *Cluster) awaitUp(ctx context.Context, name string) error {
	ch, err := c.child(name)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	up := make(chan error)
	go func() { up <- c.AwaitListening(ctx, name) }()
	select {
	case err := <-up:
		return err
	case <-ch.done:
		cancel()
		return errors.Join(c.exitError(name, ch), <-up)
	}
}

// Pause freezes a member with SIGSTOP.
func (c *Cluster) Pause(name string) error { return c.setPaused(name, true) }

// Continue thaws a member with SIGCONT.
func (c *Cluster) Continue(name string) error { return c.setPaused(name, false) }

func (c *Cluster) setPaused(name string, paused bool) error {
	ch, err := c.child(name)
	if err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if err := freeze(ch.cmd.Process, paused); err != nil {
		return fmt.Errorf("signalling %s: %w", name, err)
	}
	ch.paused = paused
	return nil
}
