package commands

import (
	"errors"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/dashboard"
	"github.com/holdfast/holdfast/internal/link"
)

func dashboardCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "dashboard [--listen ADDRESS]",
		Short: "Serve a live page that shows whether the data is safe, and who is cheating",
		Long: `Serve a live page about the cluster on loopback, until interrupted, and print its
link. The link holds a token: whoever has it sees what your credential sees, and
can start audits if you are an admin.`,
		Args: operands(0, 0),
	}
	listen := cmd.Flags().String("listen", dashboard.DefaultListen, "a loopback `ADDRESS`; port 0 is any that is free")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if err := misuse(dashboard.CheckListen(*listen)); err != nil {
			return err
		}
		return withConn(cmd, func(conn *link.Conn) error {
			server, err := dashboard.Start(*listen, conn)
			if err != nil {
				return err
			}
			err = show(cmd, struct {
				URL string `json:"url"`
			}{server.URL()}, func(p *page) { p.linef("%s", server.URL()) })
			if err == nil {
				notef(cmd.ErrOrStderr(), "Open this link in a browser, and keep it to yourself. Ctrl-C stops the dashboard.")
				<-cmd.Context().Done()
			}
			return errors.Join(err, server.Close())
		})
	}
	return cmd
}
