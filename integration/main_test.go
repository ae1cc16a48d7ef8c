package integration

import (
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"testing"

	// The import makes "go test" drop its cached result when the product changes.
	_ "github.com/holdfast/holdfast/internal/commands"
)

// binaryVariable names the environment variable that holds the binary's path.
// TestMain builds one unless it is set.
const binaryVariable = "HOLDFAST_TEST_BINARY"

func TestMain(m *testing.M) {
	// The clusters mostly wait, so more of them than cores can run. The command
	// line is parsed later, and overrides this.
	err := flag.Set("test.parallel", "6")
	if err == nil && runtime.GOOS != "windows" { // which lacks SIGTERM and SIGSTOP
		var status int
		if status, err = withBinary(m.Run); err == nil {
			os.Exit(status)
		}
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func withBinary(run func() int) (int, error) {
	if os.Getenv(binaryVariable) != "" {
		return run(), nil
	}
	dir, err := os.MkdirTemp("", "holdfast-binary-")
	if err != nil {
		return 0, err
	}
	defer os.RemoveAll(dir)
	path := filepath.Join(dir, "holdfast")
	if out, err := exec.Command("go", "build", "-buildvcs=false", "-o", path, "../cmd/holdfast").CombinedOutput(); err != nil {
		return 0, fmt.Errorf("building holdfast: %w\n%s", err, out)
	}
	if err := os.Setenv(binaryVariable, path); err != nil {
		return 0, err
	}
	return run(), nil
}
