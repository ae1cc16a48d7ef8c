package commands

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/link"
)

func nodesCommand() *cobra.Command {
	list := func(cmd *cobra.Command, _ []string) error {
		return showStatus(cmd, func(s api.ClusterStatus) error {
			return show(cmd, struct {
				Nodes []api.Node `json:"nodes"`
			}{s.Nodes}, func(p *page) { describeNodes(p, s) })
		})
	}
	cmd := listing("nodes", "Show the nodes and their standing; add, drain and remove them", list)
	cmd.Use, cmd.Args = "nodes [NAME]", operands(0, 1)
	cmd.Long = "List the nodes, or show one with the evidence for its standing."
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if len(args) == 0 {
			return list(cmd, args)
		}
		record, err := ask(cmd, api.NodeDetail, api.Name{Name: args[0]})
		if err != nil {
			return err
		}
		return show(cmd, record, func(p *page) { describeRecord(p, record) })
	}
	cmd.AddCommand(addNodeCommand(), drainCommand(), rebalanceCommand(),
		naming("remove", "Retire a node that holds no chunks", api.RemoveNode, "removed", "Removed %s. Its name and credential are retired; you can stop it."),
		naming("pardon", "Restore a node's good standing", api.Pardon, "pardoned", "Pardoned %s. Its standing is good until new evidence says otherwise."))
	return cmd
}

func describeNodes(p *page, s api.ClusterStatus) {
	if len(s.Nodes) == 0 {
		p.linef("No node has joined yet.")
		return
	}
	rows := [][]string{{"NODE", "STATE", "STANDING", "ZONE", "CHUNKS", "DAMAGED", "STORED", "FREE", "ADDRESS"}}
	for _, n := range s.Nodes {
		state := n.State + when(!n.DownSince.IsZero() && n.State != api.Alive, " for "+console.Span(s.Time.Sub(n.DownSince))) + when(n.Draining, ", draining")
		rows = append(rows, []string{n.Name, state, n.Standing, cmp.Or(n.Zone, "-"), number(n.Chunks), number(n.Damaged), console.Bytes(n.Bytes), console.Bytes(n.Free), n.Address})
	}
	p.table(rows)
	for _, n := range s.Nodes {
		if n.Reason != "" && n.Standing != "good" {
			p.linef("%s is %s: %s", n.Name, n.Standing, n.Reason)
		}
	}
}

func describeRecord(p *page, n api.NodeRecord) {
	p.linef("%s is %s, and its standing is %s%s", n.Name, n.State, n.Standing, cmp.Or(when(n.Reason != "", ": "+n.Reason), "."))
	rows := [][]string{
		{"address", n.Address},
		{"zone", n.Zone},
		{"down since", when(!n.DownSince.IsZero(), clock(n.DownSince))},
		{"because", n.Error},
		{"holds", fmt.Sprintf("%s (%s), %d damaged%s", console.Count(n.Chunks, "chunk"), console.Bytes(n.Bytes), n.Damaged, when(n.Draining, "; draining"))},
		{"claims", fmt.Sprintf("%s free of %s, %s in its trash", console.Bytes(n.Free), console.Bytes(n.Capacity), console.Bytes(n.Trash))},
		{"certificate", when(!n.CertificateExpires.IsZero(), "expires "+clock(n.CertificateExpires))},
	}
	p.facts(rows)
	if len(n.Evidence) > 0 {
		rows = [][]string{{"ROUND", "TIME", "OK", "WRONG", "MISSING", "DODGED", "AWAY", "GROUP"}}
		for _, e := range n.Evidence {
			rows = append(rows, []string{number(e.Round), clock(e.Time), number(e.OK), number(e.Wrong), number(e.Missing), number(e.Dodged), number(e.Away), cmp.Or(strings.Join(e.Group, ", "), "-")})
		}
		p.table(rows)
		p.linef("WRONG and MISSING count new damage. DODGED went unanswered while it was up, AWAY while down.")
	}
	if n.Standing != "good" {
		p.table([][]string{{"If the cause is mended:", "holdfast nodes pardon " + n.Name}, {"To move its chunks away:", "holdfast nodes drain --wait " + n.Name}})
	}
}

func addNodeCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "add NAME [--dir DIR] [--host HOST] [--port PORT] [--zone ZONE]",
		Short: "Issue a new node's credential, and write its folder",
		Args:  operands(1, 1),
	}
	place := placeFlags(cmd, identity.Node)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return withConn(cmd, func(conn *link.Conn) error {
			m, err := place.enrol(cmd.Context(), conn, args[0])
			if err != nil {
				return err
			}
			return show(cmd, m, func(p *page) {
				m.describe(p)
				p.linef(`It takes new chunks once it is up. "holdfast nodes rebalance" also gives it old ones.`)
			})
		})
	}
	return cmd
}
