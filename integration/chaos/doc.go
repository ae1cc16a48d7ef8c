// Package chaos tests the command "holdfast chaos" from outside.
//
// With the build tag planted it also builds a holdfast with known bugs and with a
// clock that can be set. Each of the six checks must catch its own bugs, and a
// cluster must bear jumps of its members' clocks.
//
// With the tag containers as well, which needs root, members get scratch file
// systems on loop devices, and those fill up or lose power.
package chaos
