package configfile

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/pelletier/go-toml/v2/unstable"
)

const (
	undecodable = "\ufffd"
	maxValue    = 4096
)

// Value ties a key to a variable. Make one with the functions of this file.
type Value struct {
	expected string // completes "expected ..."
	list     bool
	textual  bool
	secret   bool
	set      func(text string) error // for a list, called per item
	format   func() string
}

// ErrUnexpected is for a check to return when the value's own description of
// what is expected says it all.
var ErrUnexpected = errors.New("unexpected value")

// Secret keeps a wrong value out of error messages.
func (v Value) Secret() Value {
	v.secret = true
	return v
}

// AnyCase lowers the case of a value before it is read.
func (v Value) AnyCase() Value {
	set := v.set
	v.set = func(text string) error { return set(strings.ToLower(text)) }
	return v
}

func (v Value) decode(e entry) (line int, err error) {
	items := []entry{e}
	if v.list && e.kind == unstable.Array {
		items = e.items
	}
	for _, item := range items {
		switch item.kind {
		case unstable.Array:
			err = fmt.Errorf("expected %s, found a list", v.expected)
		case unstable.Table, unstable.ArrayTable, unstable.InlineTable:
			err = fmt.Errorf("expected %s, found a table", v.expected)
		default:
			if v.textual && item.kind != unstable.String {
				err = fmt.Errorf("expected %s, in quotes; found %.80s", v.expected, item.text)
			} else {
				err = v.parse(item.text)
			}
		}
		if err != nil {
			return item.line, err
		}
	}
	return e.line, nil
}

func (v Value) parse(text string) error {
	text = strings.TrimSpace(text)
	var err error
	switch {
	case len(text) > maxValue:
		err = fmt.Errorf("expected at most %d bytes", maxValue)
	case !utf8.ValidString(text) || strings.Contains(text, undecodable):
		err = errors.New("expected Unicode text (save the file as UTF-8)")
	case strings.ContainsFunc(text, unicode.IsControl):
		err = errors.New("expected no control characters (write a path with backslashes in single quotes)")
	case strings.ContainsAny(text, "\u200b\u2060\ufeff"):
		err = errors.New("expected no invisible characters")
	default:
		if err = v.set(text); errors.Is(err, ErrUnexpected) {
			err = errors.New("expected " + v.expected)
		} else {
			return err
		}
	}
	if v.secret {
		return err
	}
	return fmt.Errorf("%w, found %.80q", err, text)
}

func bind[T any](p *T, expected string, parse func(string) (T, bool), format func(T) string) Value {
	return Value{
		expected: expected,
		format:   func() string { return format(*p) },
		set: func(text string) error {
			v, ok := parse(text)
			if !ok {
				return ErrUnexpected
			}
			*p = v
			return nil
		},
	}
}

// Text is a string that passes check, if there is one.
func Text(p *string, expected string, check func(string) error) Value {
	return Value{
		expected: expected,
		textual:  true,
		format:   func() string { return quote(*p) },
		set: func(text string) error {
			if check != nil {
				if err := check(text); err != nil {
					return err
				}
			}
			*p = text
			return nil
		},
	}
}

// List is strings that each pass check. A lone string is a list of one.
func List(p *[]string, expected string, check func(string) error) Value {
	return Value{
		expected: expected,
		textual:  true,
		list:     true,
		format: func() string {
			quoted := make([]string, len(*p))
			for i, s := range *p {
				quoted[i] = quote(s)
			}
			return "[" + strings.Join(quoted, ", ") + "]"
		},
		set: func(text string) error {
			if err := check(text); err != nil {
				return err
			}
			*p = append(*p, text)
			return nil
		},
	}
}

// Int is a whole number from least to most.
func Int(p *int, least, most int) Value {
	return bind(p, fmt.Sprintf("a whole number from %d to %d", least, most), func(s string) (int, bool) {
		n, ok := parseInt(s)
		return int(n), ok && int64(least) <= n && n <= int64(most)
	}, strconv.Itoa)
}

// Bool is true or false.
func Bool(p *bool) Value {
	return bind(p, "true or false", func(s string) (bool, bool) {
		b, err := strconv.ParseBool(s)
		return b, err == nil
	}, strconv.FormatBool)
}

// Duration is a span of time no shorter than least.
func Duration(p *time.Duration, least time.Duration) Value {
	expected := `a duration with its unit, such as "500ms", "30m", "24h" or "7d"`
	if least > 0 {
		expected += ", of at least " + FormatDuration(least)
	}
	return bind(p, expected, func(s string) (time.Duration, bool) {
		d, ok := ParseDuration(s)
		return d, ok && d >= least
	}, func(d time.Duration) string { return quote(FormatDuration(d)) })
}

// Size is a number of bytes.
func Size(p *int64) Value {
	return bind(p, `a size such as 1048576, "100MiB" or "2TB"`, ParseSize, quoteSize)
}

// Rate is a number of bytes a second, which may end in "/s".
func Rate(p *int64) Value {
	return bind(p, `bytes a second, such as 1048576 or "100MiB"`, func(s string) (int64, bool) {
		return ParseSize(strings.TrimSuffix(s, "/s"))
	}, quoteSize)
}

// quoteSize leaves a size without a unit as one of TOML's integers.
func quoteSize(n int64) string {
	text := FormatSize(n)
	if strings.HasSuffix(text, "B") {
		return quote(text)
	}
	return text
}

// quote differs from strconv.Quote in using only escapes that TOML has.
func quote(s string) string {
	var b strings.Builder
	for _, r := range s {
		switch {
		case r == '"' || r == '\\':
			b.WriteString(`\` + string(r))
		case unicode.IsControl(r):
			fmt.Fprintf(&b, `\u%04X`, r)
		default:
			b.WriteRune(r)
		}
	}
	return `"` + b.String() + `"`
}
