package coordinator

import (
	"cmp"
	"errors"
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

// contents is a backup that has been read and checked.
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

// found starts the log of each new coordinator from the catalog.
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
