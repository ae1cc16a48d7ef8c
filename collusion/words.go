package collusion

import (
	"fmt"
	"slices"
	"strings"
)

// words names the values of a small enumeration. People see the names and the
// catalog stores the numbers. The msgpack methods below exist because an encoder
// would otherwise fall back on MarshalText and store the names.
type words[T ~uint8] struct {
	kind  string
	first T
	names []string
}

func protocolWords() words[Protocol] {
	return words[Protocol]{"audit protocol", Parity, []string{"parity", "each", "sum"}}
}

func verdictWords() words[Verdict] {
	return words[Verdict]{"verdict", Unverified, []string{"unverified", "ok", "wrong", "missing", "silent"}}
}

func standingWords() words[Standing] {
	return words[Standing]{"standing", Good, []string{"good", "suspect", "excluded"}}
}

func (w words[T]) known(v T) bool { return v >= w.first && int(v-w.first) < len(w.names) }

func (w words[T]) choices() string {
	last := len(w.names) - 1
	return strings.Join(w.names[:last], ", ") + " or " + w.names[last]
}

func (w words[T]) name(v T) string {
	if !w.known(v) {
		return fmt.Sprintf("unknown %s %d", w.kind, uint8(v))
	}
	return w.names[v-w.first]
}

func (w words[T]) toText(v T) ([]byte, error) {
	if !w.known(v) {
		return nil, fmt.Errorf("%s: want %s", w.name(v), w.choices())
	}
	return []byte(w.name(v)), nil
}

func (w words[T]) fromText(v *T, text string) error {
	i := slices.Index(w.names, text)
	if i < 0 {
		return fmt.Errorf("unknown %s %.40q: want %s", w.kind, text, w.choices())
	}
	*v = w.first + T(i)
	return nil
}

// toMsgpack uses the fact that a number below 128 is its own encoding. Zero is
// always allowed, so that a zero struct can be stored.
func (w words[T]) toMsgpack(v T) ([]byte, error) {
	if v != 0 && !w.known(v) {
		return nil, fmt.Errorf("%s: want %s", w.name(v), w.choices())
	}
	return []byte{byte(v)}, nil
}

func (w words[T]) fromMsgpack(v *T, data []byte) error {
	if len(data) != 1 || data[0] != 0 && !w.known(T(data[0])) {
		return fmt.Errorf("unknown %s, stored as %#.8x: it may be from a newer version of holdfast", w.kind, data)
	}
	*v = T(data[0])
	return nil
}

// ParseProtocol returns the protocol named "parity", "each" or "sum".
func ParseProtocol(name string) (Protocol, error) {
	var p Protocol
	err := protocolWords().fromText(&p, name)
	return p, err
}

// String returns the protocol's name.
func (p Protocol) String() string { return protocolWords().name(p) }

// MarshalText encodes the protocol as its name.
func (p Protocol) MarshalText() ([]byte, error) { return protocolWords().toText(p) }

// UnmarshalText decodes a protocol's name.
func (p *Protocol) UnmarshalText(text []byte) error { return protocolWords().fromText(p, string(text)) }

// MarshalMsgpack encodes the protocol as its number.
func (p Protocol) MarshalMsgpack() ([]byte, error) { return protocolWords().toMsgpack(p) }

// UnmarshalMsgpack decodes a protocol's number.
func (p *Protocol) UnmarshalMsgpack(data []byte) error { return protocolWords().fromMsgpack(p, data) }

// String returns the verdict's name.
func (v Verdict) String() string { return verdictWords().name(v) }

// MarshalText encodes the verdict as its name.
func (v Verdict) MarshalText() ([]byte, error) { return verdictWords().toText(v) }

// UnmarshalText decodes a verdict's name.
func (v *Verdict) UnmarshalText(text []byte) error { return verdictWords().fromText(v, string(text)) }

// MarshalMsgpack encodes the verdict as its number.
func (v Verdict) MarshalMsgpack() ([]byte, error) { return verdictWords().toMsgpack(v) }

// UnmarshalMsgpack decodes a verdict's number.
func (v *Verdict) UnmarshalMsgpack(data []byte) error { return verdictWords().fromMsgpack(v, data) }

// String returns the standing's name.
func (s Standing) String() string { return standingWords().name(s) }

// MarshalText encodes the standing as its name.
func (s Standing) MarshalText() ([]byte, error) { return standingWords().toText(s) }

// UnmarshalText decodes a standing's name.
func (s *Standing) UnmarshalText(text []byte) error { return standingWords().fromText(s, string(text)) }

// MarshalMsgpack encodes the standing as its number.
func (s Standing) MarshalMsgpack() ([]byte, error) { return standingWords().toMsgpack(s) }

// UnmarshalMsgpack decodes a standing's number.
func (s *Standing) UnmarshalMsgpack(data []byte) error { return standingWords().fromMsgpack(s, data) }
