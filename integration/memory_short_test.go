//go:build linux && !long

package integration

// hugeSize spans three stripes.
const hugeSize = 600 << 20
