// Package hostport checks network addresses as text. It resolves no name.
package hostport

import (
	"errors"
	"net"
	"net/netip"
	"strconv"
	"strings"
)

var (
	errHost     = errors.New("expected a host name or an IP address, with no port")
	errAddress  = errors.New(`expected HOST:PORT with a port from 1 to 65535, such as "10.0.0.5:7400" or "[::1]:7400"`)
	errWildcard = errors.New("expected an address that others can dial, which a wildcard is not")
)

// CheckHost reports whether others could dial host, a name or an IP address.
func CheckHost(host string) error {
	if wildcard(host) {
		return errWildcard
	}
	if ip, err := netip.ParseAddr(host); err == nil && ip.Zone() == "" {
		return nil
	}
	labels := strings.Split(strings.TrimSuffix(host, "."), ".")
	// A last label of digits alone is a mistyped IP address.
	if len(host) > 253 || strings.Trim(labels[len(labels)-1], "0123456789") == "" {
		return errHost
	}
	const allowed = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"
	for _, label := range labels {
		if label == "" || len(label) > 63 || label[0] == '-' || strings.Trim(label, allowed) != "" {
			return errHost
		}
	}
	return nil
}

// CheckListen reports whether address is HOST:PORT. The host may be a wildcard.
func CheckListen(address string) error {
	host, port, err := net.SplitHostPort(address)
	if err != nil {
		return errAddress
	}
	if n, err := strconv.ParseUint(port, 10, 16); err != nil || n == 0 || len(port) > 5 || !wildcard(host) && CheckHost(host) != nil {
		return errAddress
	}
	return nil
}

// CheckDial is CheckListen that refuses a wildcard.
func CheckDial(address string) error {
	if err := CheckListen(address); err != nil {
		return err
	}
	if Wildcard(address) {
		return errWildcard
	}
	return nil
}

// Wildcard reports whether address stands for every interface.
func Wildcard(address string) bool {
	host, _, err := net.SplitHostPort(address)
	return err == nil && wildcard(host)
}

// Loopback reports whether host is localhost or a loopback address.
func Loopback(host string) bool {
	ip, err := netip.ParseAddr(host)
	return err == nil && ip.IsLoopback() || strings.EqualFold(host, "localhost")
}

// Clash reports whether one machine cannot listen on both addresses.
func Clash(a, b string) bool {
	hostA, portA, errA := net.SplitHostPort(a)
	hostB, portB, errB := net.SplitHostPort(b)
	return errA == nil && errB == nil && portA == portB && (hostA == hostB || wildcard(hostA) || wildcard(hostB))
}

func wildcard(host string) bool { return host == "" || net.ParseIP(host).IsUnspecified() }
