// Package demo tells holdfast's story on a cluster of real processes: it stores
// files, does harm, and shows that audits name exactly the nodes at fault.
//
// Every figure that it prints comes from the cluster's reports, and each report
// is compared, chunk by chunk, with what the demo did. A difference is an error.
package demo

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/harness"
)

// patience bounds each wait for members to come up, or to elect a leader.
const patience = time.Minute

// Options say what the demo runs and stores.
type Options struct {
	Binary string    // holdfast, to run as the members
	Paths  []string  // files and folders; none takes some of Go's own
	Out    io.Writer // for the story, as it unfolds

	// meddle lets a test do harm of which the demo knows nothing.
	meddle func(*harness.Cluster) error
}

// Result is the story's evidence.
type Result struct {
	// Files and Bytes include the Added objects of random bytes.
	Files int   `json:"files"`
	Bytes int64 `json:"bytes"`
	Added int   `json:"added"`
	// Rotten and Stopped are the nodes of step 2, Colluders those of step 3.
	Rotten    string   `json:"rotten"`
	Stopped   string   `json:"stopped"`
	Colluders []string `json:"colluders"`
	OldLeader string   `json:"old_leader"`
	NewLeader string   `json:"new_leader"`
	// Rounds are the reports of steps 1 to 4.
	Rounds []api.Report `json:"rounds"`
}

// story is one run of the demo.
type story struct {
	out       io.Writer
	stop      context.CancelCauseFunc
	data      *collection
	cluster   *harness.Cluster
	client    *client.Client
	colluders []string
	proxies   map[string]*cheat.Proxy
	witness   *witness

	stripes []stripe // where the chunks are now
	worst   int      // the most chunks that any stripe has been without
	result  Result
}

// Run tells the story. However it ends, it leaves no process and no file behind.
func Run(ctx context.Context, opts Options) (_ Result, err error) {
	started := time.Now()
	ctx, stop := context.WithCancelCause(ctx)
	defer stop(nil)
	s := &story{out: opts.Out, stop: stop, colluders: []string{"n2", "n5"}, proxies: map[string]*cheat.Proxy{}, witness: newWitness()}
	if s.data, err = collect(ctx, opts.Paths); err != nil {
		return Result{}, err
	}
	// Nothing happens unless the demo asks, so that each report has one cause.
	s.cluster, err = harness.New(harness.Options{Binary: opts.Binary, Set: []string{"repair.auto=false", "audit.every=0"}})
	if err != nil {
		return Result{}, err
	}
	defer func() { err = errors.Join(err, s.cluster.Close()) }()
	if s.client, err = client.Open(s.cluster.ClientConfig()); err != nil {
		return Result{}, err
	}
	defer s.client.Close()

	steps := []func(context.Context) error{s.start, s.load, s.auditAll, s.damage, s.collude, s.failOver, s.readAll}
	if opts.meddle != nil {
		steps = slices.Insert(steps, 2, func(context.Context) error { return opts.meddle(s.cluster) })
	}
	for _, step := range steps {
		if err := step(ctx); err != nil {
			return Result{}, cmp.Or(context.Cause(ctx), err)
		}
	}
	s.say("")
	s.say("Every report matched what was done, in %.1f s. To try it yourself: holdfast dev", time.Since(started).Seconds())
	return s.result, context.Cause(ctx)
}

// say prints a line. If no one can read it, the story ends.
func (s *story) say(format string, args ...any) {
	if _, err := fmt.Fprintln(s.out, console.Text(fmt.Sprintf(format, args...))); err != nil {
		s.stop(err)
	}
}

func (s *story) start(ctx context.Context) (err error) {
	// A stripe is on 6 of the 8 nodes, so any three see every point between them.
	for _, node := range append(slices.Clone(s.colluders), "n8") {
		if s.proxies[node], err = s.cluster.Proxy(node); err != nil {
			return err
		}
		s.proxies[node].Observe(s.witness.see)
	}
	s.say("Starting %s and %s, each a process of its own, on loopback.",
		console.Count(len(s.cluster.Coordinators()), "coordinator"), console.Count(len(s.cluster.Nodes()), "node"))
	if err := s.cluster.LaunchAll(); err != nil {
		return err
	}
	return s.waitReady(ctx)
}

func (s *story) waitReady(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	return s.cluster.WaitReady(ctx)
}

func (s *story) load(ctx context.Context) (err error) {
	s.say("Storing %s (%s) from %s.", console.Count(len(s.data.files), "file"), console.Bytes(s.data.bytes), s.data.origin)
	if s.data.skipped > 0 {
		s.say("Left out: %d that cannot be read or are no regular files.", s.data.skipped)
	}
	if err := each(ctx, s.data.files, s.store); err != nil {
		return err
	}
	if s.stripes, err = s.survey(ctx, s.data.files); err != nil {
		return err
	}
	if s.result.Added, err = s.fill(ctx); err != nil {
		return err
	}
	if s.result.Added > 0 {
		s.say("Added %s of %s of random bytes: step 2 needs a large chunk, and step 3 several stripes.", console.Count(s.result.Added, "object"), console.Bytes(fillerSize))
	}
	s.result.Files, s.result.Colluders = len(s.data.files), s.colluders
	for _, f := range s.data.files {
		s.result.Bytes += f.size
	}
	first := s.stripes[0]
	s.say("That makes %s. Each is %d sealed chunks on as many nodes, and any %d give it back.", console.Count(len(s.stripes), "stripe"), first.K+first.M, first.K)
	return nil
}
