// Package command is the holdfast-s3 command line.
package command

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"

	"github.com/spf13/cobra"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/s3"
)

const help = `Serve a holdfast cluster to S3 clients, until interrupted.

The config is that of a client with the admin role and no bucket limit. A
gateway keeps no state, so any number can serve one cluster. Make access keys
with "holdfast keys add NAME --role read|write|admin".

Exit status: 0 after an interrupt, 1 error, 2 usage.`

const examples = `  holdfast-s3 --dev
  holdfast-s3 --config client.toml
  holdfast-s3 --config client.toml --listen :443 --tls-cert s3.crt --tls-key s3.key`

type flags struct {
	s3.Options
	config, dir string
	dev, json   bool
}

// ready is what a gateway prints once it listens. Only --dev fills in the rest.
type ready struct {
	Endpoint  string `json:"endpoint"`
	AccessKey string `json:"access_key,omitempty"`
	SecretKey string `json:"secret_key,omitempty"`
	Config    string `json:"config,omitempty"`
}

// Root returns the command, for Run and for the man page.
func Root() *cobra.Command {
	var f flags
	cmd := &cobra.Command{
		Use: "holdfast-s3", Short: "Serve a holdfast cluster to S3 clients",
		Long: help, Example: examples, SilenceErrors: true, SilenceUsage: true,
		Args: func(_ *cobra.Command, args []string) error { return f.check(args) },
		RunE: func(cmd *cobra.Command, _ []string) error {
			return f.run(cmd.Context(), cmd.OutOrStdout(), cmd.ErrOrStderr())
		},
	}
	set := cmd.Flags()
	set.StringVar(&f.config, "config", "", "a client's config `FILE` (default $HOLDFAST_CONFIG)")
	set.StringVar(&f.Listen, "listen", s3.DefaultListen, "the `HOST:PORT` to serve at")
	set.StringVar(&f.Cert, "tls-cert", "", "serve TLS with the certificate chain in this PEM `FILE`")
	set.StringVar(&f.Key, "tls-key", "", "the PEM `FILE` with that certificate's key")
	set.StringVar(&f.Domain, "domain", "", "also serve each bucket at BUCKET.`NAME`")
	set.BoolVar(&f.dev, "dev", false, "run a cluster in this process too, and print an access key")
	set.StringVar(&f.dir, "dir", "", "keep the cluster of --dev in this `FOLDER` (default: deleted at the end)")
	set.BoolVar(&f.json, "json", false, "print the endpoint as JSON")
	cmd.SetFlagErrorFunc(func(_ *cobra.Command, err error) error { return console.Usage(err) })
	cmd.CompletionOptions.DisableDefaultCmd = true
	return cmd
}

// Run serves until ctx ends, and returns the exit status.
func Run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	cmd := Root()
	cmd.SetArgs(append([]string{}, args...)) // nil would mean os.Args
	cmd.SetOut(stdout)
	cmd.SetErr(stderr)

	err := cmd.ExecuteContext(ctx)
	if err != nil {
		fmt.Fprintln(stderr, "holdfast-s3:", console.Text(err.Error()))
	}
	return console.ExitStatus(err)
}

func (f *flags) check(args []string) error {
	_, _, addressErr := net.SplitHostPort(f.Listen)
	switch {
	case len(args) > 0:
		return console.Usagef("unexpected argument %q; see \"holdfast-s3 --help\"", args[0])
	case addressErr != nil:
		return console.Usagef("--listen %q: expected HOST:PORT, such as %s", f.Listen, s3.DefaultListen)
	case (f.Cert == "") != (f.Key == ""):
		return console.Usagef("--tls-cert and --tls-key go together")
	case f.dev && f.config != "":
		return console.Usagef("--dev runs a cluster of its own, so it takes no --config")
	case !f.dev && f.dir != "":
		return console.Usagef("--dir is for --dev")
	}
	if f.config = cmp.Or(f.config, os.Getenv("HOLDFAST_CONFIG")); f.config == "" && !f.dev {
		return console.Usagef("no cluster to serve: give --config CLIENT.toml, or try --dev")
	}
	return nil
}

func (f *flags) run(ctx context.Context, stdout, stderr io.Writer) (err error) {
	f.Log = slog.New(slog.NewTextHandler(stderr, nil))
	var info ready
	if f.dev {
		dev, startErr := startDev(ctx, f.dir, stderr)
		if startErr != nil {
			return startErr
		}
		defer func() { err = errors.Join(err, dev.close()) }()
		f.config = dev.cluster.ClientConfig()
		info = ready{AccessKey: dev.key.AccessKey, SecretKey: dev.key.SecretKey, Config: f.config}
	}
	cfg, err := clusterconfig.LoadClient(f.config)
	if err != nil {
		return err
	}
	gateway, err := s3.Start(cfg, f.Options)
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, gateway.Close()) }()
	if host, _, _ := net.SplitHostPort(f.Listen); f.Cert == "" && host != "localhost" && !net.ParseIP(host).IsLoopback() {
		f.Log.Warn("objects cross the network in the clear; see --tls-cert", "listen", f.Listen)
	}

	info.Endpoint = gateway.URL()
	if f.json {
		err = console.JSON(stdout, info)
	} else {
		_, err = io.WriteString(stdout, info.text())
	}
	if err != nil {
		return err
	}
	select {
	case <-ctx.Done():
	case <-gateway.Done():
	}
	return nil
}
