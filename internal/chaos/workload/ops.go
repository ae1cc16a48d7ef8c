package workload

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
)

func (w *Workload) begin(kind Kind, key Key) Op { return Op{Kind: kind, Key: key, Call: w.Now()} }

// end takes the client at its word: a refusal other than ErrUnavailable means
// that nothing was written.
func (w *Workload) end(op Op, err error) Op {
	op.Return = w.Now()
	refused := errors.As(err, new(api.Code)) && !errors.Is(err, client.ErrUnavailable)
	switch {
	case err == nil:
		op.Outcome = OK
	case op.Kind != Put && errors.Is(err, client.ErrNoObject):
		op.Outcome = Absent
	case (op.Kind == Put || op.Kind == Delete) && !refused:
		op.Outcome, op.Error = Unknown, err.Error()
	default:
		op.Outcome, op.Error = Failed, err.Error()
	}
	return op
}

func (w *Workload) record(op Op) {
	w.mu.Lock()
	defer w.mu.Unlock()
	op.Excused = w.excuses > 0 || op.Call < w.excusedUntil
	w.history = append(w.history, op)
}

// Excuse marks the operations that overlap the time from now until end is called.
func (w *Workload) Excuse() (end func()) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.excuses++
	return func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.excuses, w.excusedUntil = w.excuses-1, w.Now()
	}
}

// Put writes size new bytes, up to 4 MiB. Like the calls below, it goes into the
// history, and works during a Pause too.
func (w *Workload) Put(ctx context.Context, key Key, size int) error {
	return w.put(ctx, w.clients[workers], key, size)
}

func (w *Workload) put(ctx context.Context, c *client.Client, key Key, size int) error {
	value := Value(fmt.Sprintf("%d-%d", w.serial.Add(1), size))
	data, ok := value.content()
	if !ok {
		return fmt.Errorf("a put of the workload holds 0 to %d bytes, not %d", maxSize, size)
	}
	op := w.begin(Put, key)
	op.Value = value
	var err error
	if size == partedSize {
		err = putInParts(ctx, c, key, value, data)
	} else {
		_, err = c.Put(ctx, key.Name(), bytes.NewReader(data), client.PutOptions{ETag: func() string { return string(value) }})
	}
	w.record(w.end(op, err))
	return err
}

// putInParts is the cheap way to an object of several stripes: each part is one.
func putInParts(ctx context.Context, c *client.Client, key Key, value Value, data []byte) error {
	upload, err := c.CreateUpload(ctx, key.Name(), client.Attributes{})
	if err != nil {
		return err
	}
	var parts []client.Part
	for piece := range slices.Chunk(data, partSize) {
		part, err := c.PutPart(ctx, key.Name(), upload.ID, len(parts)+1, bytes.NewReader(piece), client.PartOptions{})
		if err != nil {
			return err
		}
		parts = append(parts, part)
	}
	_, err = c.CompleteUpload(ctx, key.Name(), upload.ID, parts, client.CompleteOptions{ETag: string(value)})
	return err
}

// Delete removes a key, if it is there.
func (w *Workload) Delete(ctx context.Context, key Key) error {
	return w.delete(ctx, w.clients[workers], key)
}

func (w *Workload) delete(ctx context.Context, c *client.Client, key Key) error {
	op := w.begin(Delete, key)
	err := c.Delete(ctx, key.Name(), client.Condition{})
	op = w.end(op, err)
	if w.record(op); op.succeeded() {
		return nil
	}
	return err
}

// Get reads a key whole, once. The error is the client's.
func (w *Workload) Get(ctx context.Context, key Key) error {
	op, err := w.get(ctx, w.clients[workers], key, client.GetOptions{})
	w.record(op)
	return err
}

// get leaves the recording to its caller.
func (w *Workload) get(ctx context.Context, c *client.Client, key Key, opts client.GetOptions) (Op, error) {
	op := w.begin(Get, key)
	r, err := c.Get(ctx, key.Name(), opts)
	if errors.Is(err, client.ErrBadRange) {
		opts.Offset = 0
		r, err = c.Get(ctx, key.Name(), opts)
	}
	if err != nil {
		return w.end(op, err), err
	}
	defer r.Close()
	got, err := io.ReadAll(io.LimitReader(r, maxSize+1))
	op.Value = Value(r.Object.ETag)
	op = w.end(op, err)
	op.Wrong = difference(op.Value, opts, got, err == nil)
	return op, err
}

// difference says how got departs from a range of a value, or returns "". A read
// that failed may be short.
func difference(v Value, opts client.GetOptions, got []byte, complete bool) string {
	want, ok := v.content()
	if !ok {
		return "no put had that ETag"
	}
	want = want[min(opts.Offset, int64(len(want))):]
	if opts.Length > 0 {
		want = want[:min(opts.Length, int64(len(want)))]
	}
	for i := range min(len(got), len(want)) {
		if got[i] != want[i] {
			return fmt.Sprintf("byte %d is wrong", opts.Offset+int64(i))
		}
	}
	if len(got) > len(want) || complete && len(got) < len(want) {
		return fmt.Sprintf("it gave %d bytes for %d", len(got), len(want))
	}
	return ""
}

func (w *Workload) list(ctx context.Context, c *client.Client, folder string) {
	op := w.begin(List, Key{Folder: folder})
	page, err := c.List(ctx, Bucket, client.ListOptions{Prefix: folder + "/"})
	var names []string
	for slot := range slots {
		names = append(names, Key{folder, slot}.Name())
	}
	for _, o := range page.Objects {
		if slot := slices.Index(names, o.Name); slot >= 0 && op.Listed[slot] == "" {
			op.Listed[slot] = Value(o.ETag)
		} else {
			op.Wrong = fmt.Sprintf("it shows %q, twice or out of place", o.Name)
		}
	}
	w.record(w.end(op, err))
}

// Audit runs a full round.
func (w *Workload) Audit(ctx context.Context) (client.Report, error) {
	op := w.begin(Audit, Key{})
	report, err := w.clients[workers].Audit(ctx, "")
	if w.record(w.end(op, err)); err == nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.reports = append(w.reports, report)
	}
	return report, err
}

// Do records a Backup or a Restore that the caller carries out.
func (w *Workload) Do(kind Kind, do func() error) error {
	op := w.begin(kind, Key{})
	err := do()
	w.record(w.end(op, err))
	return err
}
