package commands

import (
	"io"
	"os"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"github.com/vbauerster/mpb/v8"
	"github.com/vbauerster/mpb/v8/decor"

	"github.com/holdfast/holdfast/internal/console"
)

// meter shows one bar on standard error, if that is a terminal, and prints
// notes above it. It is safe for concurrent use.
type meter struct {
	progress *mpb.Progress // nil if nothing is shown
	bar      *mpb.Bar

	mu     sync.Mutex
	stderr io.Writer
}

func showsProgress(cmd *cobra.Command) bool {
	return isTerminal(cmd.ErrOrStderr()) && os.Getenv("TERM") != "dumb"
}

// byteMeter counts bytes. A total of 0 is not known.
func byteMeter(cmd *cobra.Command, label string, total int64) *meter {
	started := time.Now()
	return newMeter(cmd, label, total, func(s decor.Statistics) string {
		text := console.Bytes(s.Current)
		if s.Total > 0 {
			text += " of " + console.Bytes(s.Total)
		}
		return text + ", " + console.Bytes(int64(float64(s.Current)/max(time.Since(started).Seconds(), 0.001))) + "/s"
	})
}

// countMeter counts things. A total of 0 is not known.
func countMeter(cmd *cobra.Command, label, noun string, total int64) *meter {
	return newMeter(cmd, label, total, func(s decor.Statistics) string {
		if s.Total > 0 {
			return number(s.Current) + " of " + console.Count(s.Total, noun)
		}
		return console.Count(s.Current, noun)
	})
}

// waitMeter shows only that the cluster is at work.
func waitMeter(cmd *cobra.Command, label string) *meter {
	started := time.Now()
	return newMeter(cmd, label, 0, func(decor.Statistics) string { return console.Span(time.Since(started)) })
}

func newMeter(cmd *cobra.Command, label string, total int64, text decor.DecorFunc) *meter {
	m := &meter{stderr: cmd.ErrOrStderr()}
	if !showsProgress(cmd) {
		return m
	}
	m.progress = mpb.New(mpb.WithOutput(m.stderr), mpb.WithWidth(40))
	var style mpb.BarFillerBuilder = mpb.BarStyle()
	width := 40
	if total <= 0 {
		style, width = mpb.SpinnerStyle(), 1
	}
	// A bar that is made without a total does not end on reaching one, so it
	// can go back when a put starts over.
	m.bar = m.progress.New(0, style, mpb.BarWidth(width),
		mpb.PrependDecorators(decor.Name(console.Text(label))), mpb.AppendDecorators(decor.Any(text)))
	m.bar.SetTotal(max(total, 0), false)
	return m
}

func (m *meter) add(n int64) {
	if m.bar != nil {
		m.bar.IncrInt64(n)
	}
}

func (m *meter) set(n int64) {
	if m.bar != nil {
		m.bar.SetCurrent(n)
	}
}

func (m *meter) notef(format string, args ...any) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.progress != nil {
		notef(m.progress, format, args...)
	} else {
		notef(m.stderr, format, args...)
	}
}

// stop takes the bar off the screen.
func (m *meter) stop() {
	if m.bar != nil {
		m.bar.Abort(true)
		m.progress.Wait()
	}
}

// meteredReader counts what is read.
type meteredReader struct {
	r  io.Reader
	m  *meter
	at int64
}

func (r *meteredReader) Read(p []byte) (int, error) {
	n, err := r.r.Read(p)
	r.at += int64(n)
	r.m.add(int64(n))
	return n, err
}

// meteredFile stays seekable, which lets a put start over or prove ownership.
type meteredFile struct {
	meteredReader
	seeker io.Seeker
}

func (m *meter) file(f io.ReadSeeker) io.ReadSeeker {
	at, _ := f.Seek(0, io.SeekCurrent) // a later Seek would fail too, and say so
	return &meteredFile{meteredReader{f, m, at}, f}
}

func (f *meteredFile) Seek(offset int64, whence int) (int64, error) {
	at, err := f.seeker.Seek(offset, whence)
	if err == nil {
		f.m.add(at - f.at)
		f.at = at
	}
	return at, err
}
