package commands

import (
	"cmp"
	"errors"
	"os"

	"github.com/spf13/cobra"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/commands/beacon"
	"github.com/holdfast/holdfast/internal/console"
)

const configVariable = "HOLDFAST_CONFIG"

var errNoCluster = errors.New(`no cluster is configured. Run "holdfast dev" in another terminal to try one, ` +
	`or "holdfast init --dir DIR" to make one; name its client.toml with --config or ` + configVariable)

// namedConfig is the file that the user named, or "".
func namedConfig(cmd *cobra.Command) (string, error) {
	flag := cmd.Flag("config")
	if flag.Changed && flag.Value.String() == "" {
		// Most likely an unset variable in a script, which must not reach another cluster.
		return "", console.Usagef("--config is empty; expected the path of a file")
	}
	return cmp.Or(flag.Value.String(), os.Getenv(configVariable)), nil
}

// memberConfig is the config of the member that a command is to act as.
func memberConfig(cmd *cobra.Command) (string, error) {
	path, err := namedConfig(cmd)
	if err == nil && path == "" {
		err = console.Usagef(`--config is required; "holdfast init --dir DIR" writes one for each member`)
	}
	return path, err
}

// findConfig is the config that the user named, or else a running dev cluster's.
func findConfig(cmd *cobra.Command) (string, error) {
	if path, err := namedConfig(cmd); err != nil || path != "" {
		return path, err
	}
	switch running := beacon.Find(cmd.Context()); len(running) {
	case 0:
		return "", errNoCluster
	case 1:
		return running[0], nil
	default:
		return "", errors.New("several dev clusters are running; choose with --config among " + console.List(running, 10))
	}
}

func clientConfig(cmd *cobra.Command) (clusterconfig.Client, error) {
	path, err := findConfig(cmd)
	if err != nil {
		return clusterconfig.Client{}, err
	}
	return clusterconfig.LoadClient(path)
}
