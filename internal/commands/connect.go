package commands

import (
	"cmp"
	"context"
	"errors"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/client"
	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/commands/beacon"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/link"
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

// withClient runs a command's body with a client for objects.
func withClient(cmd *cobra.Command, body func(*client.Client) error) error {
	cfg, err := clientConfig(cmd)
	if err != nil {
		return err
	}
	c, err := client.New(cfg)
	if err != nil {
		return err
	}
	defer c.Close()
	return body(c)
}

// withConn runs a command's body with a connection for any route.
func withConn(cmd *cobra.Command, body func(*link.Conn) error) error {
	cfg, err := clientConfig(cmd)
	if err != nil {
		return err
	}
	conn, err := link.Open(cfg)
	if err != nil {
		return err
	}
	defer conn.Close()
	return body(conn)
}

// ask makes a command's only call.
func ask[Request, Reply any](cmd *cobra.Command, route api.Route[Request, Reply], request Request) (reply Reply, err error) {
	err = withConn(cmd, func(conn *link.Conn) error {
		reply, err = link.Call(cmd.Context(), conn, route, request)
		return err
	})
	return reply, err
}

// watchStatus polls the leader's status until finished says so, or fails.
func watchStatus(ctx context.Context, conn *link.Conn, finished func(api.ClusterStatus) (bool, error)) error {
	for pause := 20 * time.Millisecond; ; pause = min(2*pause, time.Second) {
		status, err := link.Call(ctx, conn, api.Status, api.StatusRequest{})
		if err != nil {
			return err
		}
		if ok, err := finished(status); ok || err != nil {
			return err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
	}
}
