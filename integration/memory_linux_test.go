package integration

import (
	"context"
	"fmt"
	"hash/crc64"
	"io"
	"os"
	"strings"
	"syscall"
	"testing"
)

// The test runs alone and first, since a child's peak starts from its parent's.
func TestMemoryDoesNotGrowWithAnObject(t *testing.T) {
	const limit = 256 << 10 // KiB
	c := prepare(t, 1, 6, "stripe.k=4", "stripe.m=2")
	c.launch(c.Members()...)
	table := crc64.MakeTable(crc64.ECMA)
	sent, received := crc64.New(table), crc64.New(table)
	peaks := map[string]int64{}

	measure := func(stdin io.Reader, stdout io.Writer, args ...string) {
		ctx, cancel := context.WithTimeout(t.Context(), patience*(1+hugeSize>>28))
		defer cancel()
		var stderr strings.Builder
		cmd := c.Command(ctx, args...)
		cmd.Stdin, cmd.Stdout, cmd.Stderr = stdin, stdout, &stderr
		if err := cmd.Run(); err != nil {
			t.Fatalf("%s: %v\n%s", args[0], err, &stderr)
		}
		peaks[args[0]] = cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss
	}
	measure(io.TeeReader(io.LimitReader(stream("huge"), hugeSize), sent), nil, "put", "-", "b/huge")
	measure(nil, received, "get", "b/huge", "-")
	expect(c, received.Sum64() == sent.Sum64() && c.status().Bytes == hugeSize, "the bytes that were stored", received.Sum64())

	for _, name := range c.Members() {
		status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", c.Pid(name)))
		c.must(err)
		var peak int64
		_, rest, _ := strings.Cut(string(status), "VmHWM:")
		_, err = fmt.Sscan(rest, &peak)
		c.must(err)
		peaks[name] = peak
	}
	t.Logf("peak resident KiB through %d MiB: %v", hugeSize>>20, peaks)
	for name, peak := range peaks {
		expect(c, 0 < peak && peak < limit, name+" to stay under 256 MiB", peaks)
	}
}
