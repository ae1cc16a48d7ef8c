package commands

import (
	"errors"
	"strings"
	"time"

	"github.com/holdfast/holdfast/internal/configfile"
)

// size is a flag for a number of bytes, written as in a config.
type size int64

func (s *size) Set(text string) error {
	n, ok := configfile.ParseSize(strings.TrimSpace(text))
	if !ok || n < 1 {
		return errors.New("expected a size such as 4096, 1.5GiB or 2TB, of at least 1 byte and less than 8 EiB")
	}
	*s = size(n)
	return nil
}

func (s *size) String() string { return configfile.FormatSize(int64(*s)) }
func (*size) Type() string     { return "SIZE" }

// period is a flag for a duration, written as in a config.
type period time.Duration

func (p *period) Set(text string) error {
	d, ok := configfile.ParseDuration(text)
	if !ok || d == 0 {
		return errors.New("expected a duration such as 30m, 24h or 7d")
	}
	*p = period(d)
	return nil
}

func (p *period) String() string { return configfile.FormatDuration(time.Duration(*p)) }
func (*period) Type() string     { return "DURATION" }
