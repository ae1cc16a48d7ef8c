package commands

import (
	"context"
	"time"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
)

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
