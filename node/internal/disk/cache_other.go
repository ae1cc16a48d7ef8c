//go:build !linux && !darwin

package disk

import "os"

func bypassCache(*os.File) {}
