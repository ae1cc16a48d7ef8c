//go:build operations

package integration

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
)

const prometheusDir = "../cluster-config/prometheus"

func readText(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestPromtoolPassesTheRules(t *testing.T) {
	t.Parallel()
	tests := readText(t, prometheusDir, "alerts_test.yml")
	for _, alert := range regexp.MustCompile(`- alert: (\w+)`).FindAllStringSubmatch(readText(t, prometheusDir, "alerts.yml"), -1) {
		if !strings.Contains(tests, "- alertname: "+alert[1]+"\n") {
			t.Errorf("no test makes %s fire", alert[1])
		}
	}
	if _, err := exec.LookPath("promtool"); err != nil {
		t.Skip(err)
	}
	for _, args := range [][]string{{"check", "config", "prometheus.yml"}, {"test", "rules", "alerts_test.yml"}} {
		cmd := exec.CommandContext(t.Context(), "promtool", args...)
		cmd.Dir = prometheusDir
		if out, err := cmd.CombinedOutput(); err != nil {
			t.Errorf("%v: %v\n%s", cmd, err, out)
		}
	}
}

func TestRulesAndManualNameExportedMetrics(t *testing.T) {
	c := start(t, 1, 3)
	c.put("a", 1000)
	c.auditClean()
	samples := c.metrics("c1")
	// exported reports whether some sample has a name and holds each of the parts.
	exported := func(name string, parts []string) bool {
		for sample := range samples {
			found := sample == name || strings.HasPrefix(sample, name+"{")
			for _, part := range parts {
				found = found && strings.Contains(sample, part)
			}
			if found {
				return true
			}
		}
		return false
	}

	selector := regexp.MustCompile(`(holdfast_\w+)(?:\{(.*?)\})?`)
	grouping := regexp.MustCompile(`by \(cluster, (.*?)\)`)
	checked := 0
	for line := range strings.Lines(readText(t, prometheusDir, "alerts.yml")) {
		for _, m := range selector.FindAllStringSubmatch(line, -1) {
			parts := strings.Split(m[2], ",")
			if by := grouping.FindStringSubmatch(line); by != nil {
				for label := range strings.SplitSeq(by[1], ", ") {
					parts = append(parts, label+`="`)
				}
			}
			if checked++; !exported(m[1], parts) {
				t.Errorf("no coordinator exports %s with %q", m[1], parts)
			}
		}
	}
	expect(c, checked > 10, "rules that name metrics", checked)

	manual := readText(t, "../docs/operations.md")
	for sample := range samples {
		name, _, _ := strings.Cut(sample, "{")
		name, own := strings.CutPrefix(regexp.MustCompile(`_(bucket|sum|count)$`).ReplaceAllString(name, ""), "holdfast_")
		if own && !strings.Contains(manual, "`"+name) {
			t.Errorf("docs/operations.md does not describe %s", name)
		}
	}
}
