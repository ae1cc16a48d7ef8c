package commands

import (
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/link"
)

func drainCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "drain NAME [--wait | --cancel]",
		Short: "Move a node's chunks to the others",
		Long: `Move a node's chunks to the others, and give it no new ones. No stripe loses
redundancy on the way. The cluster goes on with it whether or not you wait.`,
		Args: operands(1, 1),
	}
	wait := cmd.Flags().Bool("wait", false, "wait until the node is empty")
	cancel := cmd.Flags().Bool("cancel", false, "stop draining the node")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if *wait && *cancel {
			return console.Usagef("give --wait or --cancel, not both")
		}
		return withConn(cmd, func(conn *link.Conn) error {
			name := args[0]
			switch _, err := link.Call(cmd.Context(), conn, api.Drain, api.DrainRequest{Name: name, Cancel: *cancel}); {
			case err != nil:
				return err
			case *cancel:
				return showDone(cmd, name, "cancelled", "%s is no longer being drained.", name)
			case !*wait:
				return showDone(cmd, name, "draining", `Draining %s. "holdfast nodes" shows its chunks go.`, name)
			}
			if err := awaitDrained(cmd, conn, name); err != nil {
				return fmt.Errorf("waiting for %s to drain: %w", name, err)
			}
			return showDone(cmd, name, "drained", "%s holds no chunks. To retire it: holdfast nodes remove %[1]s", name)
		})
	}
	return cmd
}

func awaitDrained(cmd *cobra.Command, conn *link.Conn, name string) error {
	var m *meter
	var total int64
	var told map[string]bool
	defer func() {
		if m != nil {
			m.stop()
		}
	}()
	return watchStatus(cmd.Context(), conn, func(s api.ClusterStatus) (bool, error) {
		i := slices.IndexFunc(s.Nodes, func(n api.Node) bool { return n.Name == name })
		switch {
		case i < 0 || s.Nodes[i].Chunks == 0:
			return true, nil
		case !s.Nodes[i].Draining:
			return false, fmt.Errorf("someone cancelled it, with %s left", console.Count(s.Nodes[i].Chunks, "chunk"))
		case m == nil:
			total, told = s.Nodes[i].Chunks, map[string]bool{}
			m = countMeter(cmd, "drain", "chunk", total)
		}
		m.set(max(total-s.Nodes[i].Chunks, 0))
		if halted := s.Repair.Halted; halted != "" && !told[halted] {
			told[halted] = true
			m.notef("warning: %s", halted)
		}
		return false, nil
	})
}

func rebalanceCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "rebalance [--wait]",
		Short: "Even out the chunks among the nodes",
		Args:  operands(0, 0),
	}
	wait := cmd.Flags().Bool("wait", false, "wait until it has ended")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		return withConn(cmd, func(conn *link.Conn) error {
			if _, err := link.Call(cmd.Context(), conn, api.Rebalance, api.None{}); err != nil {
				return err
			}
			if !*wait {
				return showDone(cmd, "", "rebalancing", `Rebalancing. "holdfast status" shows it until it ends.`)
			}
			m := waitMeter(cmd, "rebalance")
			err := watchStatus(cmd.Context(), conn, func(s api.ClusterStatus) (bool, error) { return !s.Repair.Rebalancing, nil })
			m.stop()
			if err != nil {
				return fmt.Errorf("waiting for the rebalancing: %w", err)
			}
			return showDone(cmd, "", "rebalanced", `Rebalancing has ended. "holdfast nodes" shows the result.`)
		})
	}
	return cmd
}
