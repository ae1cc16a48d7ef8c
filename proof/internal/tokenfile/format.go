// Package tokenfile stores the tokens of a folder. A token that Spend returns
// is gone from the disk, whatever crashes or runs beside it.
package tokenfile

import (
	"bufio"
	"bytes"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"strconv"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/formats"
)

// The format is a line with magic and the version, then these fields, with
// every number as 8 bytes, little-endian:
//
//	family, witness point, number of tokens, number of files
//	the point of each token
//	for each file: size of its name, name, length, witness, a value per token
//	the SHA-256 of all that came before
const (
	magic   = "holdfast tokens "
	version = formats.Tokens
)

// Set is the content of a token file. Token i is Points[i] with Values[i] of
// every file.
type Set struct {
	Family fingerprint.Family
	// Witness is a point of the polynomial family that no prover ever sees. It
	// outlives the tokens, so that minting can tell which files have changed.
	Witness uint64
	Points  []uint64
	Files   []File
}

// File is what a Set knows of one file.
type File struct {
	Name    string
	Length  int64
	Witness uint64
	Values  []uint64
}

// ErrDamaged marks a token file that fails its checksum or its own rules.
var ErrDamaged = errors.New("the token file is damaged or cut short")

func (s *Set) encode(w io.Writer) error {
	digest := sha256.New()
	out := bufio.NewWriterSize(io.MultiWriter(w, digest), 256<<10)
	put := func(numbers ...uint64) {
		for _, n := range numbers {
			_, _ = out.Write(binary.LittleEndian.AppendUint64(out.AvailableBuffer(), n)) // Flush reports errors
		}
	}
	fmt.Fprintf(out, "%s%d\n", magic, version)
	put(uint64(s.Family), s.Witness, uint64(len(s.Points)), uint64(len(s.Files)))
	put(s.Points...)
	for _, f := range s.Files {
		put(uint64(len(f.Name)))
		_, _ = out.WriteString(f.Name)
		put(uint64(f.Length), f.Witness)
		put(f.Values[:len(s.Points)]...)
	}
	if err := out.Flush(); err != nil {
		return err
	}
	_, err := w.Write(digest.Sum(nil))
	return err
}

// checkHeader looks at the first line, which is all that start needs to hold.
func checkHeader(start []byte) error {
	rest, ok := bytes.CutPrefix(start, []byte(magic))
	if !ok {
		if bytes.HasPrefix([]byte(magic), start) {
			return ErrDamaged
		}
		return errors.New("not a holdfast token file, or one whose start is damaged")
	}
	number, _, ok := bytes.Cut(rest, []byte("\n"))
	switch v, err := strconv.Atoi(string(number)); {
	case !ok || err != nil || v < 1:
		return ErrDamaged
	case v > version:
		return fmt.Errorf("the token file has format version %d, and this holdfast reads version %d; upgrade holdfast", v, version)
	}
	return nil
}

func decode(data []byte) (*Set, error) {
	if err := checkHeader(data); err != nil {
		return nil, err
	}
	begin, end := bytes.IndexByte(data, '\n')+1, len(data)-sha256.Size
	if end < begin || sha256.Sum256(data[:end]) != [sha256.Size]byte(data[end:]) {
		return nil, ErrDamaged
	}
	r := reader{rest: data[begin:end]}
	family := r.number()
	s := &Set{Family: fingerprint.Family(family), Witness: r.number()}
	tokens, files := r.number(), r.number()
	s.Points = r.numbers(tokens)
	for ; files > 0 && !r.short; files-- {
		f := File{Name: string(r.take(r.number(), 1)), Length: int64(r.number()), Witness: r.number(), Values: r.numbers(tokens)}
		if f.Length < 0 {
			return nil, ErrDamaged
		}
		s.Files = append(s.Files, f)
	}
	if r.short || len(r.rest) > 0 || len(s.Files) == 0 || family > math.MaxUint8 {
		return nil, ErrDamaged
	}
	if _, err := s.Family.MarshalText(); err != nil {
		return nil, fmt.Errorf("%w; upgrade holdfast", err)
	}
	return s, nil
}

// reader yields zeros, and sets short, once it runs out of bytes.
type reader struct {
	rest  []byte
	short bool
}

func (r *reader) take(count, size uint64) []byte {
	if count > uint64(len(r.rest))/size {
		r.short = true
		return nil
	}
	taken := r.rest[:count*size]
	r.rest = r.rest[count*size:]
	return taken
}

func (r *reader) number() uint64 {
	if b := r.take(1, 8); b != nil {
		return binary.LittleEndian.Uint64(b)
	}
	return 0
}

func (r *reader) numbers(count uint64) []uint64 {
	b := r.take(count, 8)
	out := make([]uint64, len(b)/8)
	for i := range out {
		out[i] = binary.LittleEndian.Uint64(b[8*i:])
	}
	return out
}
