// Package formats lists the versions of what holdfast stores. A build writes these,
// reads them and all earlier ones, and refuses later ones by name. The layout of
// stripes and the config files have theirs in sharding and scaffold.
package formats

// The versions.
const (
	// Catalog covers log entries and snapshots. It must rise with any change to
	// what a command means.
	Catalog = 1
	Backup  = 1
	DataDir = 1 // the marker of a data directory
	Store   = 1 // a node's chunk files and packs
	Keys    = 1 // the file of a cluster's secrets
	Tokens  = 1 // the token files of mint and verify
)
