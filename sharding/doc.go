// Package sharding turns a stripe of plaintext into k+m sealed chunks, turns
// any k of them back, and chooses the nodes that keep them.
//
// A stripe streams through in rows. A row is k blocks of plaintext and m blocks
// of Reed-Solomon redundancy; each is sealed with AES-256-GCM and appended to
// the chunk of its position. Because sealing comes last, no chunk can be
// compressed or computed from the others without the master key.
//
// The API keeps two promises whatever its caller does. Plaintext comes only from
// blocks that passed their tags. And one key and nonce never seal two different
// things: an [Encoder] draws its own stripe id, and [Decoder.Reseal] works only
// from verified blocks, so it can only repeat the original.
//
// The package opens no file or socket, reads no clock and starts no goroutine.
// The stored format is specified in docs/formats.md.
package sharding
