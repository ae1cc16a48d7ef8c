// Package proof checks what a single untrusted party holds, without moving the
// data. Each proof asks for a fingerprint at a random point that the prover
// could not have foreseen.
//
//   - Possession: [Mint] makes tokens for a folder, [Verify] spends one, and
//     [Prove] answers beside the copy.
//   - Retrievability: [Extract] rebuilds a file from the answers of [Prove].
//   - Ownership: [Ownership] shows that a client has all of a file.
//   - Secure erasure: [Erase] fills the storage behind [ProveErasure] and
//     checks that nothing else fits there.
//
// The two ends of a proof talk over any reliable byte stream, such as the
// standard input and output of ssh. They do not encrypt or authenticate it.
package proof
