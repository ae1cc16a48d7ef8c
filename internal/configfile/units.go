package configfile

import (
	"fmt"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"
)

const day = 24 * time.Hour

var quantity = regexp.MustCompile(`^([0-9]+(?:\.[0-9]+)?) ?([a-zA-Zµ]+) ?`)

// parseInt reads TOML's integers. A leading zero does not mean octal.
func parseInt(s string) (int64, bool) {
	n, err := strconv.ParseInt(strings.ReplaceAll(s, "_", ""), 10, 64)
	if err != nil {
		n, err = strconv.ParseInt(s, 0, 64)
	}
	return n, err == nil
}

// scale returns number times unit, rounded down, or false if that overflows.
func scale(number string, unit int64) (int64, bool) {
	r, ok := new(big.Rat).SetString(number)
	if !ok {
		return 0, false
	}
	r.Mul(r, big.NewRat(unit, 1))
	n := new(big.Int).Quo(r.Num(), r.Denom())
	// Zero often means "off", so nothing else may round to it.
	return n.Int64(), n.IsInt64() && n.Sign() == r.Sign()
}

// ParseDuration reads a duration such as "500ms" or "1d12h". Only 0 needs no unit.
func ParseDuration(s string) (time.Duration, bool) {
	if s == "0" {
		return 0, true
	}
	units := map[string]time.Duration{
		"ns": 1, "us": time.Microsecond, "µs": time.Microsecond, "ms": time.Millisecond,
		"s": time.Second, "m": time.Minute, "h": time.Hour, "d": day,
	}
	var total int64
	for {
		m := quantity.FindStringSubmatch(s)
		if m == nil || units[m[2]] == 0 {
			return 0, false
		}
		n, ok := scale(m[1], int64(units[m[2]]))
		if total += n; !ok || total < 0 {
			return 0, false
		}
		if s = s[len(m[0]):]; s == "" {
			return time.Duration(total), true
		}
	}
}

// FormatDuration writes d exactly, for ParseDuration.
func FormatDuration(d time.Duration) string {
	switch {
	case d == 0:
		return "0"
	case d > day && d%day == 0:
		return fmt.Sprintf("%dd", d/day)
	case d%time.Hour == 0:
		return fmt.Sprintf("%dh", d/time.Hour)
	case d%time.Minute == 0:
		return fmt.Sprintf("%dm", d/time.Minute)
	}
	return d.String()
}

// ParseSize reads a number of bytes such as "4096", "1.5GiB" or "2TB". It refuses a
// bare "M", which some read as 1000² and some as 1024².
func ParseSize(s string) (int64, bool) {
	if n, ok := parseInt(s); ok {
		return n, n >= 0
	}
	m := quantity.FindStringSubmatch(s)
	if m == nil || m[0] != s {
		return 0, false
	}
	unit, ok := map[string]int64{
		"b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12, "pb": 1e15, "eb": 1e18,
		"kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40, "pib": 1 << 50, "eib": 1 << 60,
	}[strings.ToLower(m[2])]
	if !ok {
		return 0, false
	}
	return scale(m[1], unit)
}

// FormatSize writes n exactly, for ParseSize.
func FormatSize(n int64) string {
	for i, unit := range []string{"PiB", "TiB", "GiB", "MiB", "KiB"} {
		if size := int64(1) << (50 - 10*i); n != 0 && n%size == 0 {
			return fmt.Sprintf("%d%s", n/size, unit)
		}
	}
	return strconv.FormatInt(n, 10)
}
