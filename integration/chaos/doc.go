// Package chaos tests the command "holdfast chaos" from outside. With the build
// tag planted it also builds a holdfast with known bugs, and requires that each
// of the six checks catches its own.
package chaos
