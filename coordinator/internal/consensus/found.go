package consensus

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"time"

	"github.com/hashicorp/raft"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/durable"
)

// foundOnce starts a log from the founders that init has listed, and then
// removes the list, so that a coordinator that loses its disk founds nothing.
func foundOnce(data string) error {
	founders, err := datadir.Founders(data)
	if err != nil || founders == nil {
		return err
	}
	if _, err := os.Stat(raftDir(data)); !errors.Is(err, fs.ErrNotExist) {
		return errors.Join(err, datadir.RemoveFounders(data))
	}
	state := catalog.New()
	state.Index = 1
	return Found(data, founders, state)
}

// Found starts a log that holds state, in one atomic step. An earlier log is
// moved aside. All founders must be given equal states.
func Found(data string, founders []datadir.Founder, state *catalog.State) error {
	var members raft.Configuration
	for _, f := range founders {
		members.Servers = append(members.Servers, raft.Server{ID: raft.ServerID(f.Name), Address: raft.ServerAddress(f.Address)})
	}
	dir := raftDir(data)
	if err := os.RemoveAll(dir + ".new"); err != nil {
		return err
	}
	d, err := openDisk(dir + ".new")
	if err != nil {
		return err
	}
	if err := errors.Join(d.seed(members, state), d.Close()); err != nil {
		return err
	}
	aside := fmt.Sprintf("%s.before-%s", dir, time.Now().UTC().Format("20060102T150405.000Z"))
	if err := os.Rename(dir, aside); err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.Rename(dir+".new", dir); err != nil {
		return err
	}
	if err := durable.SyncDir(data); err != nil {
		return err
	}
	return datadir.RemoveFounders(data)
}

func (d *disk) seed(members raft.Configuration, state *catalog.State) error {
	const term = 1
	_, codec := raft.NewInmemTransport("") // only to encode the members' addresses
	sink, err := d.snapshots.Create(raft.SnapshotVersionMax, state.Index, term, members, state.Index, codec)
	if err != nil {
		return err
	}
	return errors.Join(
		snapshot{state, slog.New(slog.DiscardHandler)}.Persist(sink),
		// Raft finds where two logs agree only among their entries.
		d.StoreLog(&raft.Log{Index: state.Index, Term: term, Type: raft.LogConfiguration, Data: raft.EncodeConfiguration(members)}),
		d.SetUint64([]byte("CurrentTerm"), term),
		d.SetUint64([]byte(keyLineage), state.Index),
		d.markWhole(),
	)
}

// Salvage loads all that a stopped coordinator's log holds, committed or not,
// and the names of the group's members.
func Salvage(data string) (state *catalog.State, members []string, err error) {
	d, err := openDisk(raftDir(data))
	if err != nil {
		return nil, nil, err
	}
	defer d.Close()
	if !d.whole.Load() {
		return nil, nil, fmt.Errorf("the coordinator in %s never held a whole catalog; use another one, or a backup", data)
	}
	m := newMachine(slog.New(slog.DiscardHandler))
	var group raft.Configuration
	err = d.guard(func() error {
		loaded, meta, err := d.latestSnapshot()
		if err != nil {
			return err
		}
		m.state, group = loaded, meta.Configuration
		last, err := d.LastIndex()
		for index := meta.Index + 1; err == nil && index <= last; index++ {
			var entry raft.Log
			if err = d.GetLog(index, &entry); err == nil {
				m.Apply(&entry)
			}
			if err == nil && entry.Type == raft.LogConfiguration {
				group = raft.DecodeConfiguration(entry.Data)
			}
		}
		return err
	})
	if err != nil {
		return nil, nil, fmt.Errorf("the Raft log in %s cannot be loaded: %w; use another coordinator, or a backup", d.dir, err)
	}
	for _, s := range group.Servers {
		members = append(members, string(s.ID))
	}
	return m.state, members, nil
}
