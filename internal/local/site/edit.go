package site

import (
	"fmt"
	"os"
	"strconv"
	"strings"

	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/durable"
)

// Configure changes a key, such as "capacity" or "audit.every", in a config as
// init wrote it. The value is TOML, so a string needs its quotes. It takes
// effect when the member next starts.
func (s *Site) Configure(name, key, value string) error {
	text, err := os.ReadFile(s.Config(name))
	if err != nil {
		return err
	}
	lines, table := strings.Split(string(text), "\n"), ""
	for i, line := range lines {
		if strings.HasPrefix(line, "[") {
			table = strings.Trim(line, "[]") + "."
		} else if left, _, ok := strings.Cut(line, "="); ok && table+strings.TrimSpace(left) == key {
			lines[i] = left + "= " + value
			return durable.WriteFile(s.Config(name), []byte(strings.Join(lines, "\n")), 0o600)
		}
	}
	return fmt.Errorf("%s has no key %s", s.Config(name), key)
}

// Proxy puts a proxy, honest at first, in front of a node that is not running.
// The node advertises it from its next start on. Release closes it.
func (s *Site) Proxy(node string) (*cheat.Proxy, error) {
	m, err := s.Member(node)
	if err != nil {
		return nil, err
	}
	as, err := s.Identity(node)
	if err != nil {
		return nil, err
	}
	coordinators := s.Coordinators()
	if len(coordinators) == 0 {
		return nil, fmt.Errorf("a proxy needs a coordinator's credential, and %s holds none", s.dir)
	}
	with, err := s.Identity(coordinators[0])
	if err != nil {
		return nil, err
	}
	port, err := s.SparePorts(1)
	if err != nil {
		return nil, err
	}
	proxy, err := cheat.Start(Loopback(port), as, m.Listen, with)
	if err != nil {
		return nil, err
	}
	s.mu.Lock()
	s.proxies = append(s.proxies, proxy)
	s.mu.Unlock()
	return proxy, s.Configure(node, "advertise", strconv.Quote(proxy.Address()))
}
