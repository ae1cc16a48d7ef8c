package gossip

import (
	"encoding/binary"
	"errors"
	"fmt"
	"strings"

	"github.com/holdfast/holdfast/internal/hostport"
	"github.com/holdfast/holdfast/internal/identity"
)

const (
	// A process is known to memberlist as NAME~SUFFIX. The rest of its hint is
	// the metadata: format, the kind's first letter, Free in 8 bytes, Address.
	suffixMark = "~"
	suffixLen  = 12
	metaFormat = 1
	metaHeader = 10
)

// Hint is what some holder of the gossip key claims about a member.
type Hint struct {
	Name    string
	Kind    identity.Kind
	Address string // the member's TLS address
	Free    int64  // bytes
}

func (h Hint) check() error {
	if err := identity.CheckName(h.Name); err != nil {
		return err
	}
	if h.Kind != identity.Coordinator && h.Kind != identity.Node {
		return fmt.Errorf("%s: expected a coordinator or a node, found %q", h.Name, h.Kind)
	}
	if err := hostport.CheckDial(h.Address); err != nil {
		return fmt.Errorf("%s: address %.80q: %w", h.Name, h.Address, err)
	}
	if h.Free < 0 {
		return fmt.Errorf("%s: free space is negative", h.Name)
	}
	return nil
}

func (h Hint) meta() []byte {
	return append(binary.BigEndian.AppendUint64([]byte{metaFormat, h.Kind[0]}, uint64(h.Free)), h.Address...)
}

func parseHint(process string, meta []byte) (Hint, error) {
	name, suffix, _ := strings.Cut(process, suffixMark)
	switch {
	case len(suffix) != suffixLen || identity.CheckName(suffix) != nil:
		return Hint{}, errors.New("not the name of a holdfast process")
	case len(meta) > 0 && meta[0] != metaFormat:
		return Hint{}, fmt.Errorf("hint format %d, and this holdfast reads format %d", meta[0], metaFormat)
	case len(meta) < metaHeader:
		return Hint{}, errors.New("the hint is cut short")
	}
	h := Hint{Name: name, Free: int64(binary.BigEndian.Uint64(meta[2:])), Address: string(meta[metaHeader:])}
	for _, kind := range []identity.Kind{identity.Coordinator, identity.Node} {
		if meta[1] == kind[0] {
			h.Kind = kind
		}
	}
	return h, h.check()
}
