// Package integration tests the built binary as an operator would meet it: each
// member is a process of its own on loopback, driven through the commands.
//
// The build tag long makes the memory test use 4 GiB. The test of the alert rules
// needs promtool, and is skipped without it.
package integration
