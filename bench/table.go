package main

import (
	"fmt"
	"io"
	"maps"
	"regexp"
	"runtime"
	"slices"
	"strings"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/console"
)

// The names of the sides that are compared.
const (
	native     = "holdfast"
	gateway    = "gateway"
	peer       = "peer"
	highway    = "highwayhash"
	plainRead  = "plain read"
	sha        = "sha-256"
	directRead = "direct read"
	hashedRead = "hashed read"
	bareRelay  = "bare relay"
)

// row is one kind of work.
type row struct {
	Name string `json:"name"`
	Work string `json:"work"`
	Unit string `json:"unit"`
	// Target bounds holdfast's ratio to the side Against, or without one its value. 0 is no target.
	Target  float64 `json:"target,omitempty"`
	Against string  `json:"against,omitempty"`
	AtMost  bool    `json:"at_most,omitempty"`
	// Met is absent if the target could not be judged.
	Met     *bool   `json:"met,omitempty"`
	CPUUnit string  `json:"cpu_unit,omitempty"`
	Sides   []*side `json:"sides"`
	// unjudged is set if the work was too small for the target to apply.
	unjudged bool
}

// side holds one contender's results in a row.
type side struct {
	Name    string    `json:"name"`
	Samples []float64 `json:"samples"`
	Median  float64   `json:"median"`
	// Ratio is the median, over the runs, of its ratio to the row's Against.
	Ratio float64 `json:"ratio,omitempty"`
	// CPU holds each group's median.
	CPU map[string]float64 `json:"cpu,omitempty"`
	cpu map[string][]float64
}

func allRows() []*row {
	const perGB, perOp = "s/GB", "µs/object"
	return []*row{
		{Name: "hash-cache", Work: "one point, 256 KiB, one core", Unit: "GB/s", Target: 5, Against: highway},
		{Name: "hash-ram", Work: "one point, from RAM", Unit: "GB/s", Target: 0.85, Against: plainRead},
		{Name: "hash-32", Work: "32 points in one pass", Unit: "GB/s", Target: 1.3, Against: sha},
		{Name: "round-large", Work: "a round over 32 objects of 64 MiB, in stored bytes", Unit: "GB/s", Target: 0.9, Against: directRead, CPUUnit: perGB},
		{Name: "round-large-cpu", Work: "its CPU, all servers, per stored GB", Unit: perGB, Target: 0.2, Against: peer, AtMost: true},
		{Name: "round-large-disk", Work: "its reads past the page cache, of the stored bytes", Unit: "%"},
		{Name: "round-small", Work: "a round over 5,000 objects of 4 KiB", Unit: "objects/s", Target: 5, Against: peer, CPUUnit: perOp},
		{Name: "round-small-disk", Work: "its reads past the page cache, of the stored bytes", Unit: "%"},
		{Name: "round-traffic", Work: "its traffic with TLS; judged from 1,000 chunks per node", Unit: "B/chunk", Target: 64, AtMost: true},
		{Name: "put-large", Work: "puts of 64 MiB, 4 at once", Unit: "MB/s", Target: 1.1, Against: peer, CPUUnit: perGB},
		{Name: "get-large", Work: "first gets of 64 MiB, 4 at once", Unit: "MB/s", Target: 1.5, Against: peer, CPUUnit: perGB},
		{Name: "get-large-disk", Work: "their reads past the page cache, of the objects' bytes", Unit: "%"},
		{Name: "get-large-cached", Work: "the same gets again, from the page cache", Unit: "MB/s", Target: 1.5, Against: peer, CPUUnit: perGB},
		{Name: "put-small", Work: "puts of 4 KiB, 32 at once", Unit: "objects/s", Target: 4, Against: peer, CPUUnit: perOp},
		{Name: "get-small", Work: "gets of 4 KiB, 32 at once", Unit: "objects/s", Target: 1.2, Against: peer, CPUUnit: perOp},
		{Name: "latency-idle", Work: "p99 of paced gets of 4 KiB", Unit: "ms"},
		{Name: "latency-round", Work: "the same during a round at the default cap, or a deep scan", Unit: "ms"},
		{Name: "latency-ratio", Work: "the second over the first", Unit: "times", Target: 1.2, AtMost: true},
	}
}

func rowList() (text string) {
	for _, r := range allRows() {
		text += fmt.Sprintf("  %-17s %s\n", r.Name, r.Work)
	}
	return text
}

// table collects the samples of the chosen rows.
type table struct {
	Machine string `json:"machine"`
	Sizes   string `json:"sizes"`
	Rows    []*row `json:"rows"`
}

func newTable(only *regexp.Regexp) *table {
	return &table{
		Machine: fmt.Sprintf("%d CPUs, %s, %s, kernel %s", runtime.NumCPU(), runtime.GOARCH, runtime.Version(), fingerprint.Kernel()),
		Rows:    slices.DeleteFunc(allRows(), func(r *row) bool { return !only.MatchString(r.Name) }),
	}
}

// wants reports whether a chosen row's name starts with one of the prefixes.
func (t *table) wants(prefixes ...string) bool {
	return slices.ContainsFunc(t.Rows, func(r *row) bool {
		return slices.ContainsFunc(prefixes, func(p string) bool { return strings.HasPrefix(r.Name, p) })
	})
}

func (t *table) row(name string) *row {
	for _, r := range t.Rows {
		if r.Name == name {
			return r
		}
	}
	return new(row) // not chosen, so its samples go nowhere
}

func (r *row) side(name string) *side {
	for _, s := range r.Sides {
		if s.Name == name {
			return s
		}
	}
	return nil
}

func (t *table) add(rowName, sideName string, value float64, cpu map[string]float64) {
	r := t.row(rowName)
	s := r.side(sideName)
	if s == nil {
		s = &side{Name: sideName, CPU: map[string]float64{}, cpu: map[string][]float64{}}
		r.Sides = append(r.Sides, s)
	}
	s.Samples = append(s.Samples, value)
	for group, used := range cpu {
		s.cpu[group] = append(s.cpu[group], used)
	}
}

// quantile interpolates between the two nearest values.
func quantile(values []float64, q float64) float64 {
	sorted := slices.Sorted(slices.Values(values))
	at := q * float64(len(sorted)-1)
	i := int(at)
	return sorted[i] + (at-float64(i))*(sorted[min(i+1, len(sorted)-1)]-sorted[i])
}

func median(values []float64) float64 { return quantile(values, 0.5) }

func (t *table) summarize() {
	for _, r := range t.Rows {
		base := r.side(r.Against)
		for _, s := range r.Sides {
			s.Median = median(s.Samples)
			for group, samples := range s.cpu {
				s.CPU[group] = median(samples)
			}
			if base != nil && s != base {
				ratios := slices.Clone(s.Samples)
				for i := range ratios {
					ratios[i] /= base.Samples[i]
				}
				s.Ratio = median(ratios)
			}
		}
		if r.Target == 0 || r.unjudged || r.Against != "" && base == nil {
			continue
		}
		got := r.side(native).Median
		if base != nil {
			got = r.side(native).Ratio
		}
		r.Met = new(r.AtMost && got <= r.Target || !r.AtMost && got >= r.Target)
	}
}

// figure gives three significant digits, or all those before the point.
func figure(v float64) string {
	if v >= 100 {
		return fmt.Sprintf("%.0f", v)
	}
	return fmt.Sprintf("%.3g", v)
}

func (r *row) verdict() string {
	if r.Target == 0 {
		return "-"
	}
	text := "≥ " + figure(r.Target)
	if r.AtMost {
		text = "≤ " + figure(r.Target)
	}
	if r.Against != "" {
		text += " × " + r.Against
	}
	switch {
	case r.Met == nil:
		return text + ": not judged"
	case *r.Met:
		return text + ": met"
	}
	return text + ": MISSED"
}

func (t *table) print(w io.Writer) error {
	groups := []string{loadGroup, coordinatorGroup, nodeGroup, gatewayGroup, peerGroup}
	results := [][]string{{"ROW", "SIDE", "MEDIAN", "SPREAD", "RATIO", "TARGET"}}
	cpu := [][]string{append([]string{"CPU", "SIDE", "UNIT", "all"}, groups...)}
	for _, r := range t.Rows {
		for _, s := range r.Sides {
			line := []string{r.Name, s.Name, figure(s.Median) + " " + r.Unit, figure(slices.Min(s.Samples)) + " to " + figure(slices.Max(s.Samples)), "-", "-"}
			if s.Ratio > 0 {
				line[4] = figure(s.Ratio)
			}
			if s.Name == native {
				line[5] = r.verdict()
			}
			results = append(results, line)
			if len(s.CPU) == 0 {
				continue
			}
			all := 0.0
			for used := range maps.Values(s.CPU) {
				all += used
			}
			line = []string{r.Name, s.Name, r.CPUUnit, figure(all)}
			for _, group := range groups {
				cell := "-"
				if used, ok := s.CPU[group]; ok {
					cell = figure(used)
				}
				line = append(line, cell)
			}
			cpu = append(cpu, line)
		}
	}
	fmt.Fprintf(w, "%s\n%s\n\n", t.Machine, t.Sizes)
	if err := console.Table(w, results); err != nil || len(cpu) == 1 {
		return err
	}
	fmt.Fprintln(w)
	return console.Table(w, cpu)
}
