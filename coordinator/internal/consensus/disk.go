package consensus

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"
	raftboltdb "github.com/hashicorp/raft-boltdb/v2"
	"go.etcd.io/bbolt"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/durable"
)

// Our keys in Raft's stable store.
const (
	keyLineage = "holdfast.lineage"
	keyWhole   = "holdfast.whole"
)

// trimStep is how many old entries one transaction deletes. Appends wait for it.
const trimStep = 1024

func raftDir(data string) string { return filepath.Join(data, "raft") }

// disk is Raft's storage. Bolt keeps no checksums, so it adds one to each entry.
type disk struct {
	*raftboltdb.BoltStore
	dir       string
	snapshots *raft.FileSnapshotStore

	// lineage tells apart the logs of one cluster that descend from different
	// restores, which must never mix. It is 0 until an empty log is first called.
	lineage  atomic.Uint64
	adopting sync.Mutex
	// whole is set once the log holds all that it ever acknowledged.
	whole atomic.Bool
	// failed is when an append last failed, or nil.
	failed atomic.Pointer[time.Time]
}

func openDisk(dir string) (*disk, error) {
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, err
	}
	d := &disk{dir: dir}
	var err error
	if d.snapshots, err = raft.NewFileSnapshotStoreWithLogger(dir, 1, hclog.NewNullLogger()); err != nil {
		return nil, err
	}
	// A crash during a snapshot leaves its folder behind.
	partial, _ := os.ReadDir(filepath.Join(dir, "snapshots"))
	for _, p := range partial {
		if filepath.Ext(p.Name()) == ".tmp" {
			_ = os.RemoveAll(filepath.Join(dir, "snapshots", p.Name()))
		}
	}
	err = d.guard(func() (err error) {
		path := filepath.Join(dir, "log.db")
		if err := walk(path); err != nil {
			return err
		}
		options := raftboltdb.Options{Path: path, BoltOptions: &bbolt.Options{Timeout: time.Second, NoFreelistSync: true, FreelistType: bbolt.FreelistMapType}}
		d.BoltStore, err = raftboltdb.New(options)
		if err != nil {
			return err
		}
		// Both are absent from a new log.
		lineage, _ := d.GetUint64([]byte(keyLineage))
		whole, _ := d.GetUint64([]byte(keyWhole))
		d.lineage.Store(lineage)
		d.whole.Store(whole == 1)
		return d.checkTrail()
	})
	if err != nil {
		if d.BoltStore != nil {
			d.Close()
		}
		return nil, d.damaged(err)
	}
	if err := errors.Join(durable.SyncDir(dir), durable.SyncDir(filepath.Dir(dir))); err != nil {
		return nil, errors.Join(err, d.Close())
	}
	return d, nil
}

// walk visits every page of a Bolt file. Opening it to write does so too, but on
// a goroutine whose panic nothing could catch.
func walk(path string) error {
	if info, err := os.Stat(path); err != nil || info.Size() == 0 {
		return nil // it is new, or opening it will say what is wrong
	}
	db, err := bbolt.Open(path, 0o600, &bbolt.Options{ReadOnly: true, Timeout: time.Second})
	if err != nil {
		return err
	}
	defer db.Close()
	return db.View(func(tx *bbolt.Tx) error {
		return tx.ForEach(func(_ []byte, b *bbolt.Bucket) error {
			var last []byte
			return b.ForEach(func(key, _ []byte) error {
				if bytes.Compare(key, last) <= 0 || b.Get(key) == nil {
					return errors.New("its keys are out of order")
				}
				last = key
				return nil
			})
		})
	})
}

// checkTrail reads the entries that are kept from before the snapshot, which
// Raft would otherwise first need when a follower lags.
func (d *disk) checkTrail() error {
	all, err := d.snapshots.List()
	if err != nil || len(all) == 0 {
		return err
	}
	for index := all[0].Index; err == nil; index-- {
		err = d.GetLog(index, new(raft.Log))
	}
	if errors.Is(err, raft.ErrLogNotFound) {
		return nil
	}
	return err
}

// guard turns the panics with which Bolt and Raft meet damage into errors.
func (d *disk) guard(read func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if p := recover(); p != nil {
			err = fmt.Errorf("%v", p)
		}
	}()
	return read()
}

// damaged explains a failure to load the log. Raft hides why it could not
// restore a snapshot, so that is found out again.
func (d *disk) damaged(err error) error {
	if _, _, cause := d.latestSnapshot(); cause != nil {
		err = cause
	}
	return fmt.Errorf("the Raft log in %s cannot be loaded: %w; if it is damaged and most other coordinators are up, move that folder away and start again, and this one will copy theirs", d.dir, err)
}

// latestSnapshot loads the newest snapshot, or gives an empty catalog.
func (d *disk) latestSnapshot() (*catalog.State, *raft.SnapshotMeta, error) {
	all, err := d.snapshots.List()
	if err != nil || len(all) == 0 {
		return catalog.New(), new(raft.SnapshotMeta), err
	}
	meta, r, err := d.snapshots.Open(all[0].ID)
	if err != nil {
		return nil, nil, fmt.Errorf("snapshot %s: %w", all[0].ID, err)
	}
	defer r.Close()
	state, err := catalog.Read(r)
	return state, meta, err
}

// adopt reports whether a caller's lineage is ours, taking it if we have none.
func (d *disk) adopt(lineage uint64) bool {
	d.adopting.Lock()
	defer d.adopting.Unlock()
	if d.lineage.Load() == 0 && d.SetUint64([]byte(keyLineage), lineage) == nil {
		d.lineage.Store(lineage)
	}
	return d.lineage.Load() == lineage
}

func (d *disk) markWhole() error {
	err := d.SetUint64([]byte(keyWhole), 1)
	d.whole.Store(err == nil)
	return err
}

func checksum(entry *raft.Log) []byte {
	head := binary.LittleEndian.AppendUint64(nil, entry.Index)
	head = append(binary.LittleEndian.AppendUint64(head, entry.Term), byte(entry.Type))
	return binary.LittleEndian.AppendUint32(nil, api.UpdateCRC(api.UpdateCRC(0, head), entry.Data))
}

func checkCommand(entry *raft.Log) error {
	if entry.Type != raft.LogCommand {
		return nil
	}
	if err := catalog.CheckEntry(entry.Data); err != nil {
		return fmt.Errorf("entry %d: %w", entry.Index, err)
	}
	return nil
}

func (d *disk) StoreLog(entry *raft.Log) error { return d.StoreLogs([]*raft.Log{entry}) }

// StoreLogs refuses entries that this version could not apply, so that it never
// acknowledges one.
func (d *disk) StoreLogs(entries []*raft.Log) error {
	sealed := make([]*raft.Log, len(entries))
	for i, entry := range entries {
		if err := checkCommand(entry); err != nil {
			return err
		}
		withSum := *entry
		withSum.Extensions = checksum(entry)
		sealed[i] = &withSum
	}
	err := d.BoltStore.StoreLogs(sealed)
	if err != nil {
		d.failed.Store(new(time.Now()))
	}
	return err
}

func (d *disk) GetLog(index uint64, entry *raft.Log) error {
	if err := d.BoltStore.GetLog(index, entry); err != nil {
		return err
	}
	if entry.Index != index || !slices.Equal(entry.Extensions, checksum(entry)) {
		return fmt.Errorf("entry %d fails its checksum", index)
	}
	entry.Extensions = nil
	return checkCommand(entry)
}

// DeleteRange trims the start of the log in steps, so that writes go on.
func (d *disk) DeleteRange(from, to uint64) error {
	last, err := d.LastIndex()
	for err == nil && to < last && to-from > trimStep {
		if err = d.BoltStore.DeleteRange(from, from+trimStep); err == nil {
			time.Sleep(time.Millisecond)
			if from, err = d.FirstIndex(); from > to {
				return err
			}
		}
	}
	if err != nil {
		return err
	}
	return d.BoltStore.DeleteRange(from, to)
}
