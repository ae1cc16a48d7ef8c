package standalone

import (
	"errors"
	"math"
	"math/big"
	"regexp"
	"strconv"
	"strings"
	"time"
)

// size is a flag for a number of bytes.
type size int64

var sizeSyntax = regexp.MustCompile(`^(\d{1,30}(?:\.\d{1,30})?) *(?:([kmgtpe])(ib|b)|b)?$`)

// Set reads sizes such as 4096, 1.5GiB and 2TB. It refuses a bare K, M or G, which
// could be either. The arithmetic is exact, since a capacity has to be.
func (s *size) Set(text string) error {
	m := sizeSyntax.FindStringSubmatch(strings.ToLower(strings.TrimSpace(text)))
	if m == nil {
		return errors.New("want a size such as 4096, 1.5GiB or 2TB")
	}
	value, _ := new(big.Rat).SetString(m[1])
	if m[2] != "" {
		base := big.NewRat(1024, 1)
		if m[3] == "b" {
			base = big.NewRat(1000, 1)
		}
		for range strings.Index("kmgtpe", m[2]) + 1 {
			value.Mul(value, base)
		}
	}
	bytes := new(big.Int).Quo(value.Num(), value.Denom())
	if !bytes.IsInt64() || bytes.Sign() == 0 {
		return errors.New("want at least 1 byte and less than 8 EiB")
	}
	*s = size(bytes.Int64())
	return nil
}

func (s *size) String() string {
	n, unit := int64(*s), ""
	for _, next := range []string{"KiB", "MiB", "GiB", "TiB"} {
		if n != 0 && n%1024 == 0 {
			n, unit = n/1024, next
		}
	}
	return strconv.FormatInt(n, 10) + unit
}

func (*size) Type() string { return "SIZE" }

// period is a flag for a duration that may also be given in days.
type period time.Duration

func (p *period) Set(text string) error {
	scale := int64(1)
	if days, ok := strings.CutSuffix(text, "d"); ok && strings.Trim(days, "0123456789.") == "" {
		text, scale = days+"h", 24
	}
	d, err := time.ParseDuration(text)
	if err != nil || d <= 0 || int64(d) > math.MaxInt64/scale {
		return errors.New("want a duration such as 30m, 24h or 7d")
	}
	*p = period(int64(d) * scale)
	return nil
}

func (p *period) String() string {
	text := strings.Replace(time.Duration(*p).String(), "m0s", "m", 1)
	return strings.Replace(text, "h0m", "h", 1)
}

func (*period) Type() string { return "DURATION" }
