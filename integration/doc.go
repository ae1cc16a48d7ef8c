// Package integration tests the built binary as an operator would meet it: each
// member is a process of its own on loopback, driven through the commands.
//
// Crashes, restarts and memory are always tested. The build tag operations adds
// the rest of the operator's manual, where the test of the alert rules needs
// promtool. The tag long makes the memory test use 4 GiB.
package integration
