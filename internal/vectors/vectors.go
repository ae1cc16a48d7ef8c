// Package vectors holds the known answers that tests check the arithmetic
// against. Each was confirmed with PARI/GP.
package vectors

import (
	"crypto/sha256"
	_ "embed"
	"encoding/json"
	"strconv"
)

//go:embed audit.json
var audit []byte

// Set is every known answer.
type Set struct {
	Field      []Field      `json:"field"`
	Polynomial []Polynomial `json:"polynomial"`
	KarpRabin  []KarpRabin  `json:"karp_rabin"`
	Codes      []Code       `json:"codes"`
}

// Field is a product and an inverse in GF(2^64).
type Field struct {
	A          Hex `json:"a"`
	B          Hex `json:"b"`
	Product    Hex `json:"product"`
	InverseOfA Hex `json:"inverse_of_a"`
}

// Polynomial is the fingerprint at Beta of Input(Length), placed after Offset
// zero symbols.
type Polynomial struct {
	Length int    `json:"length"`
	Beta   Hex    `json:"beta"`
	Offset uint64 `json:"offset"`
	Value  Hex    `json:"value"`
}

// KarpRabin is the residue of Input(Length) modulo Prime.
type KarpRabin struct {
	Length int `json:"length"`
	Prime  Hex `json:"prime"`
	Value  Hex `json:"value"`
}

// Code is a message, its parity, and damaged copies of the message to decode.
type Code struct {
	Message  Symbols    `json:"message"`
	Parity   Symbols    `json:"parity"`
	Received []Received `json:"received"`
}

// Received is a damaged message. Silent and Wrong list positions, from 0. The
// answer at a silent position is 0.
type Received struct {
	Answers Symbols `json:"answers"`
	Silent  []int   `json:"silent"`
	Wrong   []int   `json:"wrong"`
}

// Hex is a number that the file spells in hexadecimal.
type Hex uint64

// UnmarshalText implements [encoding.TextUnmarshaler].
func (h *Hex) UnmarshalText(text []byte) error {
	v, err := strconv.ParseUint(string(text), 16, 64)
	*h = Hex(v)
	return err
}

// Symbols is a list of numbers that the file spells in hexadecimal.
type Symbols []uint64

// UnmarshalJSON implements [json.Unmarshaler].
func (s *Symbols) UnmarshalJSON(data []byte) error {
	var list []Hex
	if err := json.Unmarshal(data, &list); err != nil {
		return err
	}
	*s = make(Symbols, len(list))
	for i, h := range list {
		(*s)[i] = uint64(h)
	}
	return nil
}

// Load returns a fresh copy of the known answers.
func Load() Set {
	var s Set
	if err := json.Unmarshal(audit, &s); err != nil {
		panic("vectors: audit.json: " + err.Error())
	}
	return s
}

// Input returns the first n bytes of SHA-256("0") || SHA-256("1") || ...
func Input(n int) []byte {
	out := make([]byte, 0, n+sha256.Size)
	for i := 0; len(out) < n; i++ {
		sum := sha256.Sum256([]byte(strconv.Itoa(i)))
		out = append(out, sum[:]...)
	}
	return out[:n:n]
}
