package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/harness"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local/site"
)

const (
	uncapped = "audit.rate=0"
	// patience bounds every wait for a member.
	patience = 5 * time.Minute
	// roundsBeforeRenewal is how many rounds the smallest lot of tokens lasts untouched.
	roundsBeforeRenewal = 3
)

// setup is what all commands share.
type setup struct {
	bin, dir     string
	coordinators int
	set          []string
}

func build(ctx context.Context, folder string) error {
	const commands = "github.com/holdfast/holdfast/cmd/"
	out, err := exec.CommandContext(ctx, "go", "build", "-o", folder+"/", commands+"holdfast", commands+"holdfast-s3").CombinedOutput()
	if err != nil {
		return fmt.Errorf("building holdfast (run bench in its checkout, or give --bin): %w\n%s", err, out)
	}
	return nil
}

// within runs work with the binaries built and a scratch folder, which it removes.
func (s *setup) within(ctx context.Context, work func() error) (err error) {
	if runtime.GOOS != "linux" {
		return errors.New("measuring processes needs Linux")
	}
	if s.dir, err = os.MkdirTemp(s.dir, "holdfast-bench-"); err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(s.dir)) }()
	if s.bin == "" {
		s.bin = s.dir
		if err := build(ctx, s.bin); err != nil {
			return err
		}
	}
	return work()
}

// cluster is a running cluster with a client.
type cluster struct {
	*harness.Cluster
	client  *client.Client
	bin     string
	startUp time.Duration
}

// withCluster runs work on a new cluster, with one setting changed unless that is empty.
func (s *setup) withCluster(ctx context.Context, nodes int, setting string, work func(*cluster) error) (err error) {
	dir := filepath.Join(s.dir, "cluster")
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()
	h, err := harness.New(harness.Options{
		Binary: filepath.Join(s.bin, "holdfast"), Dir: dir,
		Coordinators: s.coordinators, Nodes: nodes, Set: append(strings.Fields(setting), s.set...),
	})
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, h.Close()) }()
	c, start := &cluster{Cluster: h, bin: s.bin}, time.Now()
	if err := errors.Join(c.LaunchAll(), c.ready(ctx)); err != nil {
		return err
	}
	c.startUp = time.Since(start)
	if c.client, err = client.Open(c.ClientConfig()); err != nil {
		return err
	}
	defer c.client.Close()
	return work(c)
}

func (c *cluster) ready(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return c.WaitReady(ctx)
}

// processes names the process ids of each group.
func (c *cluster) processes() processes {
	p := processes{loadGroup: {os.Getpid()}}
	for group, names := range map[string][]string{coordinatorGroup: c.Coordinators(), nodeGroup: c.Nodes()} {
		for _, name := range names {
			p[group] = append(p[group], c.Pid(name))
		}
	}
	return p
}

// cleanRound runs a round, which must pass that many stripes and renew none.
func (c *cluster) cleanRound(ctx context.Context, bucket string, stripes int) (api.Report, error) {
	r, err := c.client.Audit(ctx, bucket)
	switch {
	case err != nil:
	case !r.Clean():
		err = fmt.Errorf("round %d has %d findings", r.Round, int64(len(r.Findings))+r.FindingsOmitted)
	case r.Stripes != int64(stripes):
		err = fmt.Errorf("round %d covered %d stripes instead of %d", r.Round, r.Stripes, stripes)
	case r.StripesRenewed > 0 || r.BytesReadBack > 0:
		err = fmt.Errorf("round %d renewed %d stripes and read back %d bytes, so its time says nothing", r.Round, r.StripesRenewed, r.BytesReadBack)
	}
	return r, err
}

func chunksOf(r api.Report) (n int64) {
	for _, v := range r.Nodes {
		n += v.OK
	}
	return n
}

// withGateway runs work beside a gateway process.
func (c *cluster) withGateway(ctx context.Context, work func(g *s3Store, pid int) error) error {
	key, err := link.Call(ctx, c.Conn(), api.AddKey, api.AccessKey{Name: "bench", Role: "write"})
	if err != nil {
		return err
	}
	cmd := exec.CommandContext(ctx, filepath.Join(c.bin, "holdfast-s3"), "--config", c.ClientConfig(), "--listen", site.Loopback(0), "--json")
	cmd.Stderr, cmd.SysProcAttr = os.Stderr, diesWithParent()
	out, err := cmd.StdoutPipe()
	if err != nil {
		return err
	}
	runtime.LockOSThread() // the child ends with the thread that starts it
	defer runtime.UnlockOSThread()
	if err := cmd.Start(); err != nil {
		return err
	}
	defer func() { _, _ = cmd.Process.Kill(), cmd.Wait() }()
	var ready struct{ Endpoint string }
	if err := json.NewDecoder(out).Decode(&ready); err != nil {
		return fmt.Errorf("the gateway did not start: %w", err)
	}
	g, err := newS3(strings.TrimPrefix(ready.Endpoint, "http://"), key.AccessKey, key.SecretKey)
	if err != nil {
		return err
	}
	defer g.transport.CloseIdleConnections()
	return work(g, cmd.Process.Pid)
}

// chunkFiles finds the files of a bucket's first n objects.
func (c *cluster) chunkFiles(ctx context.Context, bucket string, n int) (paths []string, err error) {
	for i := range n {
		detail, err := link.Call(ctx, c.Conn(), api.Inspect, api.Name{Name: bucket + "/" + keyOf(i)})
		if err != nil {
			return nil, err
		}
		for _, stripe := range detail.Stripes {
			for _, chunk := range stripe.Chunks {
				path, err := c.ChunkFile(chunk.Node, chunk.ID)
				if err != nil {
					return nil, err
				}
				paths = append(paths, path)
			}
		}
	}
	return paths, nil
}
