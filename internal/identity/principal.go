// Package identity says who is who in a cluster. The cluster's own CA binds a
// Principal into each certificate, and every connection is mutual TLS 1.3 that
// is judged by that principal alone, never by a host name or an address.
package identity

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
)

// Kind is the part that a principal plays.
type Kind string

// The kinds of principal.
const (
	Coordinator Kind = "coordinator"
	Node        Kind = "node"
	Client      Kind = "client"
)

// Role is what a client may do. Each role includes those before it.
type Role string

// The roles, from least to most.
const (
	Read  Role = "read"
	Write Role = "write"
	Admin Role = "admin"
)

// ParseRole returns the role with that name.
func ParseRole(s string) (Role, error) {
	if Role(s).rank() < 0 {
		return "", fmt.Errorf("unknown role %q: expected read, write or admin", s)
	}
	return Role(s), nil
}

// Allows reports whether r includes need. An unknown role on either side
// allows nothing.
func (r Role) Allows(need Role) bool { return need.rank() >= 0 && r.rank() >= need.rank() }

func (r Role) rank() int { return slices.Index([]Role{Read, Write, Admin}, r) }

// Principal is all that a certificate says about its holder.
type Principal struct {
	Cluster string   `json:"cluster"`
	Kind    Kind     `json:"kind"`
	Name    string   `json:"name"`
	Role    Role     `json:"role,omitempty"`    // clients only
	Buckets []string `json:"buckets,omitempty"` // clients only; none means all
	// Epoch, for coordinators only, is that of the restore that they descend from,
	// or 0. A node that has met one epoch refuses all earlier ones.
	Epoch uint32 `json:"epoch,omitempty"`
}

// String returns the kind and name, such as "node n1".
func (p Principal) String() string { return string(p.Kind) + " " + p.Name }

const (
	maxName    = 63
	maxBuckets = 100
	maxBucket  = 255

	// A certificate carries its principal as its only URI:
	// holdfast://CLUSTER/v1/KIND/NAME?bucket=B&epoch=E&role=R.
	uriScheme  = "holdfast"
	uriVersion = "v1"
)

// CheckName refuses a name that no member or client may have.
func CheckName(name string) error {
	ok := len(name) >= 1 && len(name) <= maxName
	for i := 0; ok && i < len(name); i++ {
		c := name[i]
		ok = 'a' <= c && c <= 'z' || 'A' <= c && c <= 'Z' || '0' <= c && c <= '9' ||
			i > 0 && (c == '.' || c == '_' || c == '-')
	}
	if !ok {
		return fmt.Errorf("bad name %.80q: expected 1 to %d letters, digits, '.', '_' or '-', starting with a letter or digit", name, maxName)
	}
	return nil
}

func (p Principal) check() error {
	if err := CheckName(p.Name); err != nil {
		return err
	}
	if err := CheckName(p.Cluster); err != nil {
		return fmt.Errorf("cluster id: %w", err)
	}
	switch p.Kind {
	case Coordinator, Node:
		if p.Role != "" || len(p.Buckets) > 0 {
			return fmt.Errorf("%s: only a client has a role or buckets", p)
		}
		return nil
	case Client:
		if _, err := ParseRole(string(p.Role)); err != nil {
			return fmt.Errorf("%s: %w", p, err)
		}
		if len(p.Buckets) > maxBuckets {
			return fmt.Errorf("%s: %d buckets, and a credential may name at most %d", p, len(p.Buckets), maxBuckets)
		}
		for _, b := range p.Buckets {
			if b == "" || len(b) > maxBucket || strings.Contains(b, "/") {
				return fmt.Errorf("%s: %.80q is not the name of a bucket", p, b)
			}
		}
		return nil
	}
	return fmt.Errorf("unknown kind %.80q: expected coordinator, node or client", p.Kind)
}

func (p Principal) uri() *url.URL {
	query := url.Values{"bucket": p.Buckets}
	if p.Role != "" {
		query.Set("role", string(p.Role))
	}
	if p.Epoch != 0 {
		query.Set("epoch", strconv.FormatUint(uint64(p.Epoch), 10))
	}
	path := "/" + uriVersion + "/" + string(p.Kind) + "/" + p.Name
	return &url.URL{Scheme: uriScheme, Host: p.Cluster, Path: path, RawQuery: query.Encode()}
}

// principalOf reads what a certificate claims. It does not verify the claim.
func principalOf(cert *x509.Certificate) (Principal, error) {
	if len(cert.URIs) != 1 || cert.URIs[0].Scheme != uriScheme {
		return Principal{}, errors.New("it names no holdfast member or client")
	}
	u := cert.URIs[0]
	version, rest, _ := strings.Cut(strings.TrimPrefix(u.Path, "/"), "/")
	if version != uriVersion {
		return Principal{}, fmt.Errorf("it has format %.20q, and this holdfast reads %s; upgrade holdfast", version, uriVersion)
	}
	kind, name, _ := strings.Cut(rest, "/")
	p := Principal{Cluster: u.Host, Kind: Kind(kind), Name: name}
	if u.RawQuery != "" {
		query, err := url.ParseQuery(u.RawQuery)
		if err != nil {
			return Principal{}, fmt.Errorf("its role and buckets cannot be read: %w", err)
		}
		for key := range query {
			// To ignore a limit that we do not know would widen the credential.
			if key != "role" && key != "bucket" && key != "epoch" {
				return Principal{}, fmt.Errorf("it has the unknown limit %.20q; upgrade holdfast", key)
			}
		}
		p.Role, p.Buckets = Role(query.Get("role")), query["bucket"]
		if p.Epoch, err = parseEpoch(query.Get("epoch")); err != nil {
			return Principal{}, err
		}
	}
	if err := p.check(); err != nil {
		return Principal{}, err
	}
	return p, nil
}

func parseEpoch(text string) (uint32, error) {
	epoch, err := strconv.ParseUint(cmp.Or(text, "0"), 10, 32)
	if err != nil {
		return 0, fmt.Errorf("epoch %.20q: expected a number", text)
	}
	return uint32(epoch), nil
}

// Peer returns who is at the other end of a connection that was made with
// ServerTLS or ClientTLS. Their handshake did the verifying, so this is cheap.
func Peer(state *tls.ConnectionState) (Principal, error) {
	if state == nil || len(state.PeerCertificates) == 0 {
		return Principal{}, errors.New("the peer showed no certificate")
	}
	p, err := principalOf(state.PeerCertificates[0])
	if err != nil {
		return Principal{}, fmt.Errorf("the peer's certificate: %w", err)
	}
	return p, nil
}
