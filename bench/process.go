package main

import (
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"
)

// The groups of processes.
const (
	loadGroup        = "load"
	coordinatorGroup = "coordinators"
	nodeGroup        = "nodes"
	gatewayGroup     = "gateway"
	peerGroup        = "peer"
)

// processes holds process ids by group.
type processes map[string][]int

// usage is what some work took.
type usage struct {
	seconds  float64
	cpu      map[string]float64 // seconds by group
	fromDisk int64              // bytes that did not come from the page cache
}

// serverCPU leaves out the load generator.
func (u usage) serverCPU() (seconds float64) {
	for group, s := range u.cpu {
		if group != loadGroup {
			seconds += s
		}
	}
	return seconds
}

// cpuPer divides each group's CPU seconds by an amount of work.
func (u usage) cpuPer(amount float64) map[string]float64 {
	per := map[string]float64{}
	for group, s := range u.cpu {
		per[group] = s / amount
	}
	return per
}

// measure runs work, and says what these processes used meanwhile.
func (p processes) measure(work func() error) (usage, error) {
	u := usage{cpu: map[string]float64{}}
	if err := p.add(&u, -1); err != nil {
		return u, err
	}
	start := time.Now()
	if err := work(); err != nil {
		return u, err
	}
	u.seconds = time.Since(start).Seconds()
	err := p.add(&u, 1)
	return u, err
}

func (p processes) add(u *usage, sign int64) error {
	for group, pids := range p {
		for _, pid := range pids {
			counts, err := procFields(pid, "io")
			if err != nil {
				return fmt.Errorf("%s: %w", group, err)
			}
			cpu, err := cpuTime(pid)
			if err != nil {
				return fmt.Errorf("%s: the CPU time of process %d: %w", group, pid, err)
			}
			u.cpu[group] += float64(sign) * cpu.Seconds()
			u.fromDisk += sign * counts["read_bytes"]
		}
	}
	return nil
}

// procFields reads the numbers of a process's "io" or "status", with sizes in bytes.
func procFields(pid int, file string) (map[string]int64, error) {
	text, err := os.ReadFile(fmt.Sprintf("/proc/%d/%s", pid, file))
	fields := map[string]int64{}
	for line := range strings.Lines(string(text)) {
		name, value, _ := strings.Cut(line, ":")
		value, kilo := strings.CutSuffix(strings.TrimSpace(value), " kB")
		if n, err := strconv.ParseInt(value, 10, 64); err == nil {
			if kilo {
				n <<= 10
			}
			fields[name] = n
		}
	}
	return fields, err
}
