package command

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local"
)

const devKeyName = "dev"

// dev is the cluster of --dev, with its key.
type dev struct {
	cluster *local.Cluster
	key     api.AccessKey
	scratch string // to delete at the end
}

func startDev(ctx context.Context, dir string, stderr io.Writer) (d dev, err error) {
	if dir == "" {
		if d.scratch, err = os.MkdirTemp("", "holdfast-s3-"); err != nil {
			return d, err
		}
		dir = filepath.Join(d.scratch, "cluster")
	}
	ctx, cancel := context.WithTimeout(ctx, time.Minute)
	defer cancel()
	log := slog.New(slog.NewTextHandler(stderr, &slog.HandlerOptions{Level: slog.LevelWarn}))
	if d.cluster, err = local.Start(ctx, dir, local.Options{Coordinators: 1, Log: log}); err == nil {
		d.key, err = devKey(ctx, d.cluster.Conn())
	}
	if err != nil {
		return d, errors.Join(err, d.close())
	}
	return d, nil
}

// devKey makes the key, unless an earlier run in the same folder did.
func devKey(ctx context.Context, conn *link.Conn) (api.AccessKey, error) {
	keys, err := link.Call(ctx, conn, api.Keys, api.None{})
	if err != nil {
		return api.AccessKey{}, err
	}
	for _, key := range keys {
		if key.Name == devKeyName {
			return link.Call(ctx, conn, api.LookUpKey, api.Name{Name: key.AccessKey})
		}
	}
	return link.Call(ctx, conn, api.AddKey, api.AccessKey{Name: devKeyName, Role: string(identity.Admin)})
}

func (d dev) close() (err error) {
	if d.cluster != nil {
		err = d.cluster.Close()
	}
	if d.scratch != "" {
		err = errors.Join(err, os.RemoveAll(d.scratch))
	}
	return err
}

func (r ready) text() string {
	if r.AccessKey == "" {
		return "Serving S3 at " + r.Endpoint + "\n"
	}
	return fmt.Sprintf(`Serving S3 at %[1]s, from a cluster in this process. In another shell:

  export AWS_ACCESS_KEY_ID=%[2]s
  export AWS_SECRET_ACCESS_KEY=%[3]s
  export AWS_DEFAULT_REGION=us-east-1
  export HOLDFAST_CONFIG='%[4]s'

  aws --endpoint-url %[1]s s3 mb s3://photos
  aws --endpoint-url %[1]s s3 sync ~/Pictures s3://photos
  holdfast audit

Press Ctrl-C to stop.
`, r.Endpoint, r.AccessKey, r.SecretKey, strings.ReplaceAll(console.Text(r.Config), "'", `'\''`))
}
