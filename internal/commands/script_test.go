package commands

import (
	"context"
	"encoding/json"
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local"
	"github.com/holdfast/holdfast/internal/local/site"
	"github.com/holdfast/holdfast/internal/scaffold"
	"github.com/holdfast/holdfast/internal/vectors"
)

func TestMain(m *testing.M) {
	os.Setenv("GORACE", "atexit_sleep_ms=0") // or each of the many commands takes a second
	testscript.Main(m, map[string]func(){"holdfast": func() { os.Exit(Main(os.Args[1:])) }, "relay": relay})
}

func TestScripts(t *testing.T) {
	testscript.Run(t, testscript.Params{
		Dir:                 "testdata",
		RequireExplicitExec: true,
		Setup: func(env *testscript.Env) error {
			env.Setenv("HOME", filepath.Join(env.WorkDir, ".home"))
			env.Values[scriptKey{}] = new(script)
			return nil
		},
		Cmds: map[string]func(*testscript.TestScript, bool, []string){
			"cluster": verb((*script).start),
			"halt":    verb((*script).halt),
			"resume":  verb((*script).resume),
			"await":   verb((*script).await),
			"port":    verb((*script).port),
			"flip":    verb((*script).flip),
			"store":   verb((*script).store),
			"fill":    verb((*script).fill),
			"touch":   verb((*script).touch),
			"exits":   verb((*script).exits),
		},
	})
}

type scriptKey struct{}

// script is the state behind one script's verbs.
type script struct {
	*testscript.TestScript
	ctx     context.Context
	cluster *local.Cluster
}

func verb(f func(*script, []string) error) func(*testscript.TestScript, bool, []string) {
	return func(ts *testscript.TestScript, negated bool, args []string) {
		if negated {
			ts.Fatalf("this verb cannot be negated")
		}
		ctx, cancel := context.WithTimeout(context.Background(), time.Minute)
		defer cancel()
		s := ts.Value(scriptKey{}).(*script)
		s.TestScript, s.ctx = ts, ctx
		ts.Check(f(s, args))
	}
}

func (s *script) number(arg string) int {
	n, err := strconv.Atoi(arg)
	s.Check(err)
	return n
}

// start is "cluster DIR COORDINATORS NODES [KEY=VALUE...]". Stripes are 2+1.
func (s *script) start(args []string) error {
	c, err := local.Start(s.ctx, s.MkAbs(args[0]), local.Options{
		Coordinators: s.number(args[1]), Nodes: s.number(args[2]),
		Set: append([]string{"stripe.k=2", "stripe.m=1", "repair.auto=false", "audit.every=0"}, args[3:]...),
	})
	if err != nil {
		return err
	}
	s.cluster = c
	s.Defer(func() { c.Close() })
	s.Setenv(configVariable, c.ClientConfig())
	return nil
}

func (s *script) halt(names []string) (err error) {
	for _, name := range names {
		err = errors.Join(err, s.cluster.Stop(name))
	}
	return err
}

func (s *script) resume(names []string) (err error) {
	for _, name := range names {
		err = errors.Join(err, s.cluster.Resume(name))
	}
	return err
}

// await is "await alive|dead NAME...".
func (s *script) await(args []string) error {
	_, err := s.cluster.Await(s.ctx, site.InState(args[0], args[1:]...))
	return err
}

// port sets $PORT to the first of three free ones.
func (s *script) port([]string) error {
	port, err := s.cluster.SparePorts(scaffold.PortsPerMember)
	s.Setenv("PORT", strconv.Itoa(port))
	return err
}

// flip is "flip OBJECT POSITION". It sets $NODE to the holder.
func (s *script) flip(args []string) error {
	detail, err := link.Call(s.ctx, s.cluster.Conn(), api.Inspect, api.Name{Name: args[0]})
	if err != nil {
		return err
	}
	chunk := detail.Stripes[0].Chunks[s.number(args[1])]
	s.Setenv("NODE", chunk.Node)
	return s.cluster.FlipBit(chunk.Node, chunk.ID)
}

func (s *script) unescape(arg string) string {
	text, err := strconv.Unquote(`"` + strings.ReplaceAll(arg, "LONG", strings.Repeat("x", 300)) + `"`)
	s.Check(err)
	return text
}

// store puts each name, with Go's escapes, as its own content.
func (s *script) store(names []string) error {
	c, err := client.Open(s.cluster.ClientConfig())
	if err != nil {
		return err
	}
	defer c.Close()
	for _, name := range names {
		if _, err := c.Put(s.ctx, s.unescape(name), strings.NewReader(name), client.PutOptions{}); err != nil {
			return err
		}
	}
	return nil
}

// fill is "fill FILE BYTES", with the input of the known answers.
func (s *script) fill(args []string) error {
	return os.WriteFile(s.MkAbs(args[0]), vectors.Input(s.number(args[1])), 0o666)
}

// touch makes an empty file, whose name may have Go's escapes.
func (s *script) touch(args []string) error {
	return os.WriteFile(s.MkAbs(s.unescape(args[0])), nil, 0o666)
}

// exits is "exits STATUS ARG...", which runs holdfast. With --json, it also
// insists on one document without a null.
func (s *script) exits(args []string) error {
	status := 0
	if err := s.Exec("holdfast", args[1:]...); err != nil {
		exit, ok := errors.AsType[*exec.ExitError](err)
		if !ok {
			return err
		}
		status = exit.ExitCode()
	}
	if status != s.number(args[0]) {
		s.Fatalf("the exit status is %d", status)
	}
	if out := s.ReadFile("stdout"); slices.Contains(args, "--json") && status != 2 && (!json.Valid([]byte(out)) || strings.Contains(out, ": null")) {
		s.Fatalf("expected one JSON document without a null")
	}
	return nil
}
