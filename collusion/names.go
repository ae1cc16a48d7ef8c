package collusion

import "fmt"

// Verdict and Standing have no MarshalText, since the catalog's encoder would
// then store their names in place of their numbers.

// String returns "unverified", "ok", "wrong", "missing" or "silent".
func (v Verdict) String() string {
	return nameOf("Verdict", uint8(v), "unverified", "ok", "wrong", "missing", "silent")
}

// String returns "good", "suspect" or "excluded".
func (s Standing) String() string {
	return nameOf("Standing", uint8(s), "good", "suspect", "excluded")
}

// String returns the name that [ParseProtocol] accepts.
func (p Protocol) String() string { return nameOf("Protocol", uint8(p), "", "parity", "each", "sum") }

func nameOf(kind string, value uint8, names ...string) string {
	if int(value) >= len(names) || names[value] == "" {
		return fmt.Sprintf("%s(%d)", kind, value)
	}
	return names[value]
}

const protocolChoices = "parity, each or sum"

// ParseProtocol returns the protocol named "parity", "each" or "sum".
func ParseProtocol(name string) (Protocol, error) {
	for p := Parity; p <= Sum; p++ {
		if name == p.String() {
			return p, nil
		}
	}
	return 0, fmt.Errorf("unknown audit protocol %.40q: want %s", name, protocolChoices)
}

// MarshalText returns the protocol's name, or an error if it is unknown.
func (p Protocol) MarshalText() ([]byte, error) {
	if p < Parity || p > Sum {
		return nil, p.unknown()
	}
	return []byte(p.String()), nil
}

// UnmarshalText accepts the same names as [ParseProtocol].
func (p *Protocol) UnmarshalText(text []byte) error {
	parsed, err := ParseProtocol(string(text))
	if err == nil {
		*p = parsed
	}
	return err
}

func (p Protocol) unknown() error {
	return fmt.Errorf("unknown audit protocol %d: want %s", uint8(p), protocolChoices)
}
