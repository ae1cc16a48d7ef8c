package commands

import (
	"fmt"
	"math"
	"strconv"
	"time"

	"github.com/holdfast/holdfast/internal/console"
)

func when(condition bool, text string) string {
	if condition {
		return text
	}
	return ""
}

func number[N ~int | ~int64 | ~uint64](n N) string { return strconv.FormatInt(int64(n), 10) }

// clock renders a time in the local zone.
func clock(t time.Time) string {
	if t.IsZero() {
		return "-"
	}
	return t.Local().Format(time.DateTime)
}

// relative renders t as seen from now.
func relative(t, now time.Time) string {
	switch {
	case t.IsZero():
		return "never"
	case t.After(now):
		return "in " + console.Span(t.Sub(now))
	}
	return console.Span(now.Sub(t)) + " ago"
}

// odds renders a small probability as a power of two, rounded up.
func odds(p float64) string { return fmt.Sprintf("2^%d", int(math.Ceil(math.Log2(p)))) }

func errorText(err error) string {
	if err == nil {
		return ""
	}
	return err.Error()
}
