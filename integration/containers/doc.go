// Package containers tests a cluster under network faults. Each member runs in
// a container of the shipped image, on a private network, and nftables drops
// packets inside those containers. The host's own rules are left alone.
//
// It needs Linux, root, Docker, nft and nsenter:
//
//	go test -tags containers ./integration/containers
package containers
