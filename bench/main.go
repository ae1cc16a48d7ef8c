// Command bench measures holdfast on real processes, beside the hardware's
// limits and, if one is given, a MinIO server. All sides take turns within one
// run, so that their ratios hold on a machine whose speed drifts. It needs
// Linux, and sends traffic only to loopback.
package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"regexp"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/console"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop)
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
	}
	os.Exit(console.ExitStatus(err))
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) error {
	var s setup
	root := speedCommand(&s)
	root.AddCommand(scaleCommand(&s), nodesCommand(&s))
	set := root.PersistentFlags()
	set.StringVar(&s.bin, "bin", "", "take holdfast and holdfast-s3 from this `FOLDER` (default: build them)")
	set.StringVar(&s.dir, "dir", "", "make the scratch folder in this `FOLDER`, on the disk to measure (default $TMPDIR)")
	set.IntVar(&s.coordinators, "coordinators", 3, "how many coordinators")
	set.StringArrayVar(&s.set, "set", nil, "a further `KEY=VALUE` for the cluster, as for init")
	root.SilenceErrors, root.SilenceUsage, root.CompletionOptions.DisableDefaultCmd = true, true, true
	root.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return console.Usage(err) })
	root.SetArgs(append([]string{}, args...))
	root.SetOut(stdout)
	root.SetErr(stderr)
	return root.ExecuteContext(ctx)
}

func speedCommand(s *setup) *cobra.Command {
	var (
		b      speed
		only   string
		asJSON bool
	)
	cmd := &cobra.Command{
		Use: "bench", Short: "Compare holdfast with the hardware's limits and a peer", Args: cobra.NoArgs,
		Long: "Compare holdfast with the hardware's limits and a peer.\n\nThe peer is a running MinIO with 4+2 on six folders. Its keys come from\n" +
			peerAccessKey + " and " + peerSecretKey + ".\n\nRows:\n" + rowList(),
		RunE: func(cmd *cobra.Command, _ []string) error {
			pattern, err := regexp.Compile(only)
			if err != nil {
				return console.Usagef("--only: %v", err)
			}
			b.table = newTable(pattern)
			switch {
			case len(b.table.Rows) == 0:
				return console.Usagef("--only %q matches no row; --help lists them", only)
			case b.runs < 1 || !(b.scale > 0 && b.scale <= 100):
				return console.Usagef("--runs must be at least 1, and --scale above 0 and at most 100")
			case (b.peerAddress == "") != (b.peerPid == 0):
				return console.Usagef("--peer and --peer-pid go together")
			}
			b.setup, b.progress = s, cmd.ErrOrStderr()
			if err := b.run(cmd.Context()); err != nil {
				return err
			}
			b.table.summarize()
			if asJSON {
				return console.JSON(cmd.OutOrStdout(), b.table)
			}
			return b.table.print(cmd.OutOrStdout())
		},
	}
	set := cmd.Flags()
	set.StringVar(&b.peerAddress, "peer", "", "the peer's loopback `IP:PORT`")
	set.IntVar(&b.peerPid, "peer-pid", 0, "the peer's process id, for its CPU time and reads")
	set.StringVar(&only, "only", "", "measure only the rows whose names match this `REGEX`")
	set.IntVar(&b.runs, "runs", 5, "how often to measure each row")
	set.IntVar(&b.nodes, "nodes", 6, "how many nodes")
	set.Float64Var(&b.scale, "scale", 1, "multiply the amount of data; below 0.125 the large objects shrink too")
	set.BoolVar(&asJSON, "json", false, "print one JSON document, with every sample")
	return cmd
}

func scaleCommand(s *setup) *cobra.Command {
	var (
		objects, writers int
		at               []int
	)
	cmd := &cobra.Command{
		Use: "scale", Short: "Fill a catalog with small objects, and measure it as it grows", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if cmd.Flags().Changed("at") && !cmd.Flags().Changed("objects") {
				objects = slices.Max(at)
			}
			sizes := append(slices.DeleteFunc(at, func(n int) bool { return n > objects }), objects)
			slices.Sort(sizes)
			sizes = slices.Compact(sizes)
			switch {
			case sizes[0] < 100 || writers < 1 || s.coordinators < 3:
				return console.Usagef("scale needs at least 100 objects, 1 writer and 3 coordinators")
			case len(sizes) > roundsBeforeRenewal:
				return console.Usagef("--at: at most %d sizes, since a further round would renew tokens", roundsBeforeRenewal)
			}
			return s.within(cmd.Context(), func() error {
				return s.withCluster(cmd.Context(), 6, uncapped, func(c *cluster) error {
					return c.withGateway(cmd.Context(), func(gateway *s3Store, _ int) error {
						g := growth{cluster: c, gateway: gateway, writers: writers, out: cmd.OutOrStdout(), progress: cmd.ErrOrStderr()}
						return g.run(cmd.Context(), sizes)
					})
				})
			})
		},
	}
	cmd.Flags().IntVar(&objects, "objects", 1_000_000, "how many objects to put")
	cmd.Flags().IntSliceVar(&at, "at", []int{100_000, 1_000_000}, "the sizes at which to measure")
	cmd.Flags().IntVar(&writers, "writers", 256, "how many puts at once")
	return cmd
}

func nodesCommand(s *setup) *cobra.Command {
	var nodes, objects int
	cmd := &cobra.Command{
		Use: "nodes", Short: "Time start-up, a round and the detection of failures among many nodes", Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if nodes < 6 || objects < 1 {
				return console.Usagef("nodes needs at least 6 nodes and 1 object")
			}
			return s.within(cmd.Context(), func() error {
				return s.withCluster(cmd.Context(), nodes, uncapped, func(c *cluster) error {
					return manyNodes(cmd.Context(), c, objects, cmd.OutOrStdout())
				})
			})
		},
	}
	cmd.Flags().IntVar(&nodes, "nodes", 100, "how many nodes")
	cmd.Flags().IntVar(&objects, "objects", 5000, "how many objects of 4 KiB the round covers")
	return cmd
}
