package coordinator

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"strconv"
	"time"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator/internal/backup"
	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/internal/datadir"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/provision"
	"github.com/holdfast/holdfast/internal/textfile"
)

// maxSeeds bounds the gossip addresses that a restored coordinator starts from.
const maxSeeds = 16

// Summary describes a catalog that has been checked, restored or recovered.
type Summary struct {
	Cluster string
	// Taken is when the backup was taken. It is zero for a recovery.
	Taken          time.Time
	Objects, Bytes int64
}

func summarize(cluster string, taken time.Time, state *catalog.State) Summary {
	objects, bytes := state.Contents()
	return Summary{Cluster: cluster, Taken: taken, Objects: objects, Bytes: bytes}
}

type contents struct {
	backup.Header
	keys  *identity.Keys
	state *catalog.State
}

func readBackup(r io.Reader, recoveryKeyFile string) (c contents, err error) {
	key, err := textfile.Read(recoveryKeyFile)
	if err != nil {
		return c, err
	}
	if c.Header, c.state, err = backup.Read(r, key); err != nil {
		return c, err
	}
	c.keys, err = identity.ParseKeys(c.Keys)
	return c, err
}

// CheckBackup reads a whole backup and verifies it, as Restore would.
func CheckBackup(r io.Reader, recoveryKeyFile string) (Summary, error) {
	c, err := readBackup(r, recoveryKeyFile)
	if err != nil {
		return Summary{}, err
	}
	return summarize(c.keys.Cluster, c.Taken, c.state), nil
}

// Restore writes, as clusterconfig.Init does, the folders of new coordinators and
// a client.toml for the cluster in a backup. Once the new coordinators
// reach a node, it refuses the old ones for good.
//
// The catalog starts a new epoch: all tokens count as spent, and nothing is
// audited, repaired or deleted until it has been reconciled with the nodes.
func Restore(r io.Reader, recoveryKeyFile, dir string, plan clusterconfig.Plan) (Summary, error) {
	c, err := readBackup(r, recoveryKeyFile)
	if err != nil {
		return Summary{}, err
	}
	var names []string
	for i, host := range plan.Coordinators {
		names = append(names, cmp.Or(host.Name, "c"+strconv.Itoa(i+1)))
		if err := c.state.Reinstate(names[i], string(identity.Coordinator)); err != nil {
			return Summary{}, err
		}
	}
	c.state.LastBackup = c.Taken.UnixNano()
	c.state.NewEpoch(time.Now())
	c.keys.Epoch = c.state.Epoch
	if err := provision.Refound(dir, c.keys, plan, c.Settings, seedsOf(c)); err != nil {
		return Summary{}, err
	}
	if err := found(dir, names, c.state); err != nil {
		// Left as they are, the folders would found an empty catalog.
		for _, name := range append(names, "client", "client.toml") {
			err = errors.Join(err, os.RemoveAll(filepath.Join(dir, name)))
		}
		return Summary{}, err
	}
	return summarize(c.keys.Cluster, c.Taken, c.state), nil
}

func found(dir string, names []string, state *catalog.State) error {
	for _, name := range names {
		data := filepath.Join(dir, name, "data")
		founders, err := datadir.Founders(data)
		if err == nil {
			err = consensus.Found(data, founders, state)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// seedsOf gives the gossip addresses of nodes, which still look for the old
// coordinators. A node gossips on the port after its own unless that was changed.
func seedsOf(c contents) (seeds []string) {
	for n := range c.state.Members() {
		host, port, err := net.SplitHostPort(n.Address)
		if number, _ := strconv.Atoi(port); err == nil && number < 1<<16-1 && len(seeds) < maxSeeds {
			seeds = append(seeds, net.JoinHostPort(host, strconv.Itoa(number+1)))
		}
	}
	return seeds
}

// Recover makes a stopped coordinator the only member of its group, for when most
// of the others are gone for good. Their names are retired. Writes that had not
// reached this coordinator are lost, so it starts a new epoch as Restore does. Its
// old log is kept beside the new one.
func Recover(cfg clusterconfig.Coordinator) (Summary, error) {
	h, err := openHome(cfg)
	if err != nil {
		return Summary{}, err
	}
	defer h.dir.Close()
	state, group, err := consensus.Salvage(cfg.Data)
	if err != nil {
		return Summary{}, err
	}
	if state.Revoked(cfg.Name) {
		return Summary{}, fmt.Errorf("coordinator %s was removed from the cluster; use another one, or a backup", cfg.Name)
	}
	for _, name := range group {
		if name != cfg.Name {
			state.Apply(state.Index, &catalog.Command{Revoke: &catalog.Revoke{Name: name, Kind: string(identity.Coordinator)}})
		}
	}
	state.NewEpoch(time.Now())
	err = consensus.Found(cfg.Data, []datadir.Founder{{Name: cfg.Name, Address: cfg.Advertise}}, state)
	return summarize(h.keys.Cluster, time.Time{}, state), err
}
