//go:build unix && !linux

package target

import "os"

// openElsewhere has no way to tell on these systems.
func openElsewhere(*os.File) bool { return false }
