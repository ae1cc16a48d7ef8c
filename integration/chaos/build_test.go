//go:build unix && planted

package chaos

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
)

// A patch is lines that go in before an anchor in the product's source. In them, ON
// says whether the environment has chosen this patch, so that one build serves for all.
type patch struct{ name, file, anchor, lines string }

const (
	// chosen names the variable that holds a patch's name.
	chosen = "HOLDFAST_PLANTED"
	// clockFile names the one that holds the path of 8 bytes: the seconds by which
	// the process's wall clock is off.
	clockFile = "HOLDFAST_PLANTED_CLOCK"
)

// unsyncedLog spares the founding of a log, so that the cluster can start at all.
func unsyncedLog() patch {
	return patch{
		"the Raft log is not synced", "coordinator/internal/consensus/disk.go", "d.BoltStore, err = raftboltdb.New(",
		`options.NoSync = ON && filepath.Base(dir) == "raft"`,
	}
}

// settableClock goes into package time, since Go reads the clock without a system
// call that could be intercepted. As with a real step of the clock, the monotonic
// reading stays true.
func settableClock(source string) (string, error) {
	const reading = "sec, nsec, mono := runtimeNow()"
	if strings.Count(source, reading) != 1 {
		return "", fmt.Errorf("time.Now no longer has the line %q", reading)
	}
	source = strings.Replace(source, "\nimport ", "\nimport (\"sync/atomic\"; \"syscall\"; \"unsafe\")\nimport ", 1)
	return strings.Replace(source, reading, reading+"; sec += plantedJump.Load()", 1) + `
var plantedJump = func() *atomic.Int64 {
	path, set := syscall.Getenv("` + clockFile + `")
	if !set {
		return new(atomic.Int64)
	}
	fd, _ := syscall.Open(path, syscall.O_RDONLY, 0)
	shared, err := syscall.Mmap(fd, 0, 8, syscall.PROT_READ, syscall.MAP_SHARED)
	if err != nil {
		panic(err)
	}
	return (*atomic.Int64)(unsafe.Pointer(&shared[0]))
}()
`, nil
}

// patchedSources returns the new text of each file. The source tree is only read.
func patchedSources(root string) (map[string]string, error) {
	patches, sources := []patch{impatience(), unsyncedLog()}, map[string]string{}
	for _, b := range bugs() {
		patches = append(patches, b.patch)
	}
	for _, p := range patches {
		path := filepath.Join(root, p.file)
		if sources[path] == "" {
			text, err := os.ReadFile(path)
			if err != nil {
				return nil, err
			}
			const imports = "\nimport (planted \"os\"; plantedRegexp \"regexp\")\nimport "
			sources[path] = strings.Replace(string(text), "\nimport ", imports, 1) + "var _ plantedRegexp.Regexp\n"
		}
		if n := strings.Count(sources[path], p.anchor); n != 1 {
			return nil, fmt.Errorf("%s has the anchor %q %d times; give the patch %q a new one", p.file, p.anchor, n, p.name)
		}
		lines := strings.Replace(p.lines, "ON", fmt.Sprintf("planted.Getenv(%q) == %q", chosen, p.name), 1)
		sources[path] = strings.Replace(sources[path], p.anchor, lines+"\n"+p.anchor, 1)
	}
	dir, err := exec.Command("go", "list", "-f", "{{.Dir}}", "time").Output()
	if err != nil {
		return nil, fmt.Errorf("finding package time: %w", err)
	}
	path := filepath.Join(strings.TrimSpace(string(dir)), "time.go")
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	sources[path], err = settableClock(string(text))
	return sources, err
}

var compiled = sync.OnceValues(func() (string, error) {
	root, err := filepath.Abs("../..")
	if err != nil {
		return "", err
	}
	sources, err := patchedSources(root)
	if err != nil {
		return "", err
	}
	overlay := struct{ Replace map[string]string }{map[string]string{}}
	for path, text := range sources {
		overlay.Replace[path] = filepath.Join(binaries, fmt.Sprint(len(overlay.Replace), ".go"))
		if err := os.WriteFile(overlay.Replace[path], []byte(text), 0o600); err != nil {
			return "", err
		}
	}
	list, binary := filepath.Join(binaries, "overlay.json"), filepath.Join(binaries, "holdfast")
	text, err := json.Marshal(overlay)
	if err == nil {
		err = os.WriteFile(list, text, 0o600)
	}
	if err != nil {
		return "", err
	}
	// Nearly every package imports time and is compiled again, so debug data is left out.
	cmd := exec.Command("go", "build", "-overlay", list, "-gcflags=all=-dwarf=false", "-ldflags=-w", "-o", binary, filepath.Join(root, "cmd/holdfast"))
	if out, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("%w\n%s", err, out)
	}
	return binary, nil
})

// build returns the path of a holdfast with all the patches in it.
func build(t *testing.T) string {
	t.Helper()
	binary, err := compiled()
	if err != nil {
		t.Fatal(err)
	}
	return binary
}
