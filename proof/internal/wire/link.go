package wire

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"
	"sync"
	"time"
)

const (
	maxBanner = 64 << 10
	// slowestRate, in bytes per second, is how slowly a prover may read or
	// write and still be in time.
	slowestRate = 1 << 20
)

// Link is the verifier's end of a connection. After an error it is closed.
type Link struct {
	conn    io.ReadWriteCloser
	in      *bufio.Reader
	timeout time.Duration
	asked   int

	ctx    context.Context
	cancel context.CancelCauseFunc
	close  func() error
}

// Open takes over conn, whose Close must interrupt its reads and writes, and
// waits for the greeting of a prover in the given role. It also returns any
// text that came before the greeting.
func Open(ctx context.Context, conn io.ReadWriteCloser, role Role, timeout time.Duration) (*Link, string, error) {
	l := &Link{conn: conn, in: bufio.NewReaderSize(conn, 64<<10), timeout: timeout, close: sync.OnceValue(conn.Close)}
	l.ctx, l.cancel = context.WithCancelCause(ctx)
	context.AfterFunc(l.ctx, func() { _ = l.close() })
	banner, err := l.awaitGreeting(role)
	if err != nil {
		l.Close()
		return nil, "", err
	}
	return l, banner, nil
}

// Close ends the connection and waits for that. How it ends has no bearing on
// answers that have arrived.
func (l *Link) Close() {
	l.cancel(nil)
	_ = l.close()
}

func (l *Link) awaitGreeting(role Role) (string, error) {
	defer l.allow(0)()
	var seen strings.Builder
	for {
		line, err := ReadLine(l.in)
		// A banner need not end its last line.
		before, greeting, found := strings.Cut(line, greetingPrefix)
		seen.WriteString(before + "\n")
		if found && err == nil {
			return strings.TrimSpace(seen.String()), checkGreeting(greeting, role)
		}
		if err == nil && seen.Len() <= maxBanner {
			continue
		}
		if err == nil {
			err = errors.New("too much other output")
		} else {
			err = l.explain(err)
		}
		if banner := strings.TrimSpace(seen.String()); banner != "" {
			return "", fmt.Errorf("no greeting from \"holdfast %s\": %w; it printed %s, which is a login banner or the output of another command", role, err, excerpt(banner))
		}
		return "", fmt.Errorf("no greeting from \"holdfast %s\": %w", role, err)
	}
}

func checkGreeting(greeting string, role Role) error {
	number, theirs, _ := strings.Cut(greeting, " ")
	switch v, err := strconv.Atoi(number); {
	case err != nil || v < 1:
		return fmt.Errorf("the prover's greeting is garbled: %s", excerpt(greeting))
	case v > version:
		return fmt.Errorf("the prover speaks protocol version %d, and this holdfast speaks version %d; upgrade holdfast here", v, version)
	case Role(theirs) != role:
		return fmt.Errorf("the far end runs %s, and this needs \"holdfast %s\"", excerpt("holdfast "+theirs), role)
	}
	return nil
}

// allow gives the prover time to work through size bytes, and closes the link
// unless the returned function is called by then.
func (l *Link) allow(size int64) (done func()) {
	const forever = 1 << 32 // seconds; keeps the sum below from overflowing
	wait := min(l.timeout, forever*time.Second) + time.Duration(min(size/slowestRate, forever))*time.Second
	timer := time.AfterFunc(wait, func() { l.cancel(fmt.Errorf("timed out: the prover was silent for %s", wait)) })
	return func() { timer.Stop() }
}

// explain closes the link after a failed read or write, and names the cause.
func (l *Link) explain(err error) error {
	cause := context.Cause(l.ctx)
	l.Close()
	switch {
	case cause != nil:
		return cause
	case errors.Is(err, errLongLine):
		return err
	case l.close() != nil:
		return fmt.Errorf("the connection dropped (%w)", l.close())
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errors.New("the connection dropped")
	}
	return fmt.Errorf("the connection dropped (%w)", err)
}

// Write sends p as it is.
func (l *Link) Write(p []byte) (int, error) {
	defer l.allow(int64(len(p)))()
	n, err := l.conn.Write(p)
	if err != nil {
		return n, l.explain(err)
	}
	return n, nil
}

// receive returns the next line, for which the prover must go through size bytes.
func (l *Link) receive(size int64) (string, error) {
	defer l.allow(size)()
	line, err := ReadLine(l.in)
	if err != nil {
		return "", l.explain(err)
	}
	return line, nil
}

// unexpected closes the link and describes a line that has no place in the
// conversation.
func (l *Link) unexpected(line string) error {
	l.Close()
	return fmt.Errorf("expected an answer and got %s; the far end must print nothing else on standard output, and have no terminal (ssh -T)", excerpt(line))
}

// Question is a challenge with the size that its file should have.
type Question struct {
	Challenge
	Size int64
}

// Ask sends every question without waiting, and returns the replies in order.
// With an error it returns those that had arrived.
func (l *Link) Ask(questions []Question) ([]Reply, error) {
	var sender sync.WaitGroup
	sender.Go(func() {
		// A failed write shows as a reply that never comes. Until then there
		// may be earlier ones to read.
		out := bufio.NewWriterSize(l.conn, 64<<10)
		for _, q := range questions {
			if _, err := fmt.Fprintln(out, q.Challenge); err != nil {
				return
			}
		}
		_ = out.Flush()
	})
	defer func() {
		defer l.allow(0)() // a prover can reply without ever reading
		sender.Wait()
	}()
	replies := make([]Reply, 0, len(questions))
	for _, q := range questions {
		line, err := l.receive(q.Size)
		if err != nil {
			return replies, err
		}
		reply, ok := parseReply(line)
		if !ok || reply.Number != l.asked {
			return replies, l.unexpected(line)
		}
		l.asked++
		replies = append(replies, reply)
	}
	return replies, nil
}
