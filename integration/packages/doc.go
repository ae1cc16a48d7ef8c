// Package packages tests what is shipped, as its users get it: go install, the
// Debian package by way of docs/getting-started.md, and the compose file.
//
// The first two start from a clone, so they see only what is committed. The
// package is installed in containers, never on this machine. Their Debian system
// is made once, and kept in the user's cache folder.
//
// It needs Linux, root, Docker with Compose, git, dpkg-deb and mmdebstrap:
//
//	go test -tags packages -parallel 3 ./integration/packages
package packages
