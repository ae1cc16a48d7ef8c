package consensus

import (
	"errors"
	"fmt"
	"io"
	"log/slog"
	"sync/atomic"

	"github.com/hashicorp/raft"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/step"
)

// machine runs the catalog for Raft, and publishes a view after each batch.
type machine struct {
	log     *slog.Logger
	state   *catalog.State
	view    atomic.Pointer[catalog.State]
	changed wait.Signal
	// work weighs the log since the last snapshot, in small puts: by its bytes, and
	// by the stripes that a replay would visit.
	work atomic.Int64
	// entries and bytes count the commands since then.
	entries, bytes atomic.Int64
}

func newMachine(log *slog.Logger) *machine {
	m := &machine{log: log, state: catalog.New()}
	m.publish()
	return m
}

func (m *machine) publish() {
	m.view.Store(m.state.View())
	m.changed.Raise()
}

func (m *machine) Apply(entry *raft.Log) any { return m.ApplyBatch([]*raft.Log{entry})[0] }

func (m *machine) ApplyBatch(entries []*raft.Log) []any {
	results := make([]any, len(entries))
	for i, entry := range entries {
		// Changes of membership count too: a read may be waiting for their index.
		if m.state.Index = entry.Index; entry.Type != raft.LogCommand {
			continue
		}
		command, err := catalog.Decode(entry.Data)
		if err != nil {
			// The disk let the entry through, and skipping it would fork the catalog.
			panic(fmt.Sprintf("holdfast: log entry %d: %v", entry.Index, err))
		}
		result := m.state.Apply(entry.Index, command)
		m.entries.Add(1)
		m.bytes.Add(int64(len(entry.Data)))
		if m.work.Add(1 + int64(len(entry.Data))/1024); result.Batch != nil {
			m.work.Add(int64(len(result.Batch.Stripes)) / 32)
		}
		results[i] = &result
	}
	m.publish()
	return results
}

func (m *machine) Snapshot() (raft.FSMSnapshot, error) { return snapshot{m.view.Load(), m.log}, nil }

func (m *machine) Restore(r io.ReadCloser) error {
	state, err := catalog.ReadOver(r, m.state)
	if err != nil {
		return err
	}
	m.state = state
	m.work.Store(0)
	m.publish()
	return nil
}

type snapshot struct {
	view *catalog.State
	log  *slog.Logger
}

func (s snapshot) Persist(sink raft.SnapshotSink) error {
	if err := s.view.Snapshot(sink); err != nil {
		return errors.Join(err, sink.Cancel())
	}
	step.SnapshotWritten.Reach(s.log)
	if err := sink.Close(); err != nil {
		return err
	}
	step.SnapshotPlaced.Reach(s.log)
	return nil
}

func (snapshot) Release() {}
