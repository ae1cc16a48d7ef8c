//go:build linux && long

package integration

const hugeSize = 4 << 30
