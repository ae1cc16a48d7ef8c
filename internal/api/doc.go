// Package api is the contract between clients and coordinators: the routes,
// their JSON messages, the refusals and the limits. It does no I/O.
package api
