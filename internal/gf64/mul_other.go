//go:build !(amd64 || arm64) || purego

package gf64

func mul(a, b uint64) uint64 { return mulPortable(a, b) }
