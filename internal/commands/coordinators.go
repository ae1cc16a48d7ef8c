package commands

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/hostport"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/link"
)

func coordinatorsCommand() *cobra.Command {
	cmd := listing("coordinators", "Show the coordinators; add, change and remove them", func(cmd *cobra.Command, _ []string) error {
		return showStatus(cmd, func(s api.ClusterStatus) error {
			return show(cmd, struct {
				Leader       string            `json:"leader"`
				Coordinators []api.Coordinator `json:"coordinators"`
			}{s.Leader, s.Coordinators}, func(p *page) { describeCoordinators(p, s) })
		})
	})
	cmd.AddCommand(addCoordinatorCommand(), setCoordinatorCommand(), replaceCoordinatorCommand(),
		naming("remove", "Retire a coordinator, unless that would lose the quorum", api.RemoveCoordinator, "removed",
			"Removed %s. Stop it and erase its folder, which holds the cluster's keys."))
	return cmd
}

func describeCoordinators(p *page, s api.ClusterStatus) {
	rows := [][]string{{"COORDINATOR", "STATE", "ROLE", "ADDRESS"}}
	for _, c := range s.Coordinators {
		role := cmp.Or(when(c.Name == s.Leader, "leader"), when(c.Joining, "joining"), when(c.Voter, "voter"), "non-voter")
		rows = append(rows, []string{c.Name, c.State, role, c.Address})
	}
	p.table(rows)
}

func findCoordinator(s api.ClusterStatus, name string) (api.Coordinator, bool) {
	if i := slices.IndexFunc(s.Coordinators, func(c api.Coordinator) bool { return c.Name == name }); i >= 0 {
		return s.Coordinators[i], true
	}
	return api.Coordinator{}, false
}

func addCoordinatorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "add NAME [--dir DIR] [--host HOST] [--port PORT] [--non-voter]",
		Short: "Make a new coordinator a member, and write its folder",
		Long: `Make a new coordinator a member, and write its folder, which holds all the
cluster's keys. It gets its vote once it is up and has caught up.`,
		Args: operands(1, 1),
	}
	place := placeFlags(cmd, identity.Coordinator)
	nonVoter := cmd.Flags().Bool("non-voter", false, "keep a copy of the catalog, but never vote")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		return withConn(cmd, func(conn *link.Conn) error {
			m, err := addCoordinator(cmd.Context(), conn, *place, args[0], *nonVoter)
			if err != nil {
				return err
			}
			return show(cmd, m, func(p *page) {
				m.describe(p)
				p.linef("Then add %q to the coordinators in your clients' configs.", m.Address)
			})
		})
	}
	return cmd
}

func addCoordinator(ctx context.Context, conn *link.Conn, place placement, name string, nonVoter bool) (enrolled, error) {
	m, err := place.enrol(ctx, conn, name)
	if err != nil {
		return m, err
	}
	if _, err := link.Call(ctx, conn, api.AddCoordinator, api.AddCoordinatorRequest{Name: name, Address: m.Address, NonVoter: nonVoter}); err != nil {
		return m, fmt.Errorf(`%s is written, but %s is no member yet: %w; to try again: holdfast coordinators set %[2]s --address %[4]s --voter=%[5]t`, m.Config, name, err, m.Address, !nonVoter)
	}
	return m, nil
}

func setCoordinatorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "set NAME [--address HOST:PORT] [--voter=BOOL]",
		Short: "Change a coordinator's address or vote",
		Args:  operands(1, 1),
	}
	address := cmd.Flags().String("address", "", "the `HOST:PORT` that its config now advertises")
	voter := cmd.Flags().Bool("voter", false, "whether it votes")
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		moved, voteGiven := cmd.Flag("address").Changed, cmd.Flag("voter").Changed
		if !moved && !voteGiven {
			return console.Usagef("give --address or --voter")
		}
		if err := hostport.CheckDial(*address); moved && err != nil {
			return console.Usagef("--address %q: %w", *address, err)
		}
		return withConn(cmd, func(conn *link.Conn) error {
			s, err := link.Call(cmd.Context(), conn, api.Status, api.StatusRequest{})
			if err != nil {
				return err
			}
			old, known := findCoordinator(s, args[0])
			switch {
			case !known && (!moved || !voteGiven):
				return fmt.Errorf(`%s is no coordinator of this cluster; see "holdfast coordinators"`, args[0])
			case !voteGiven && old.Joining && !old.Voter:
				return fmt.Errorf("%s is still joining, so say with --voter=BOOL whether it is to vote", args[0])
			case !voteGiven:
				*voter = old.Voter
			}
			request := api.AddCoordinatorRequest{Name: args[0], Address: cmp.Or(*address, old.Address), NonVoter: !*voter}
			if _, err := link.Call(cmd.Context(), conn, api.AddCoordinator, request); err != nil {
				return err
			}
			return showDone(cmd, args[0], "changed", "%s is to be a %svoter at %s.", args[0], when(request.NonVoter, "non-"), request.Address)
		})
	}
	return cmd
}

func replaceCoordinatorCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "replace OLD NEW [--dir DIR] [--host HOST] [--port PORT]",
		Short: "Add one coordinator and retire another",
		Long: `Add the coordinator NEW, write its folder, and retire OLD.

If OLD is down, it is retired at once. If it is up, this waits until you have
started NEW and it has caught up. After an interruption, run it again.`,
		Args: operands(2, 2),
	}
	place := placeFlags(cmd, identity.Coordinator)
	cmd.RunE = func(cmd *cobra.Command, args []string) error {
		if args[0] == args[1] {
			return console.Usagef("NEW needs a name of its own; a coordinator that lost its disk rejoins under its old one when you start it")
		}
		return withConn(cmd, func(conn *link.Conn) error { return replaceCoordinator(cmd, conn, *place, args[0], args[1]) })
	}
	return cmd
}

func replaceCoordinator(cmd *cobra.Command, conn *link.Conn, place placement, oldName, newName string) error {
	ctx := cmd.Context()
	s, err := link.Call(ctx, conn, api.Status, api.StatusRequest{})
	if err != nil {
		return err
	}
	old, ok := findCoordinator(s, oldName)
	if !ok {
		return fmt.Errorf(`%s is no coordinator of this cluster; see "holdfast coordinators"`, oldName)
	}
	successor, resumed := findCoordinator(s, newName)
	m := enrolled{Name: newName, Kind: identity.Coordinator, Address: successor.Address}
	if !resumed {
		if m, err = addCoordinator(ctx, conn, place, newName, !old.Voter && !old.Joining); err != nil {
			return err
		}
		var p page
		m.describe(&p)
		fmt.Fprint(cmd.ErrOrStderr(), p.text.String())
	}
	if old.State == api.Alive {
		notef(cmd.ErrOrStderr(), "Waiting for %s to catch up, before %s is retired.", newName, oldName)
		err := watchStatus(ctx, conn, func(s api.ClusterStatus) (bool, error) {
			c, ok := findCoordinator(s, newName)
			if !ok {
				return false, fmt.Errorf("someone removed %s", newName)
			}
			return c.State == api.Alive && !c.Joining, nil
		})
		if err != nil {
			return fmt.Errorf("%s is still a member: %w", oldName, err)
		}
	}
	if _, err := link.Call(ctx, conn, api.RemoveCoordinator, api.Name{Name: oldName}); err != nil {
		return fmt.Errorf("%s is added, but %s is still a member: %w", newName, oldName, err)
	}
	return show(cmd, struct {
		enrolled
		Removed string `json:"removed"`
	}{m, oldName}, func(p *page) {
		p.linef("Replaced %s with %s. Erase the folder of %[1]s, which holds the cluster's keys.", oldName, newName)
		p.linef("In your clients' configs, change %q to %q.", old.Address, m.Address)
	})
}
