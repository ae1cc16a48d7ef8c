package tokenfile

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/holdfast/holdfast/fingerprint"
)

func sealed(body []byte) []byte {
	digest := sha256.Sum256(body)
	return slices.Concat(body, digest[:])
}

// version1 is spelled out by hand: files that users hold must stay readable.
func version1() []byte {
	fields, _ := hex.DecodeString("" +
		"0100000000000000" + "aa00000000000000" + "0200000000000000" + "0100000000000000" + // family, witness, tokens, files
		"0b00000000000000" + "0c00000000000000" + // points
		"0300000000000000" + "612fff" + "0500000000000000" + "bb00000000000000" + // name, length, witness
		"0d00000000000000" + "0e00000000000000") // values
	return append([]byte("holdfast tokens 1\n"), fields...)
}

func TestVersion1(t *testing.T) {
	want := &Set{Family: fingerprint.Polynomial, Witness: 0xaa, Points: []uint64{11, 12},
		Files: []File{{Name: "a/\xff", Length: 5, Witness: 0xbb, Values: []uint64{13, 14}}}}
	if got, err := decode(sealed(version1())); err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %+v, %v", got, err)
	}
	var out bytes.Buffer
	if err := want.encode(&out); err != nil || !bytes.Equal(out.Bytes(), sealed(version1())) {
		t.Fatalf("got %x, %v", out.Bytes(), err)
	}
}

func TestAnyDamageIsNoticed(t *testing.T) {
	good := sealed(version1())
	for i := range good {
		if _, err := decode(good[:i]); !errors.Is(err, ErrDamaged) {
			t.Errorf("cut to %d bytes: got %v", i, err)
		}
		flipped := slices.Clone(good)
		flipped[i] ^= 0x40
		if _, err := decode(flipped); err == nil || !strings.Contains(err.Error(), "damaged") {
			t.Errorf("byte %d flipped: got %v", i, err)
		}
	}
}

func TestNewerVersionIsNamed(t *testing.T) {
	if _, err := decode([]byte("holdfast tokens 2\n")); err == nil || !strings.Contains(err.Error(), "format version 2") {
		t.Fatalf("got %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(version1())
	f.Add(append([]byte("holdfast tokens 1\n"), bytes.Repeat([]byte{0xff}, 64)...))
	f.Fuzz(func(t *testing.T, body []byte) {
		s, err := decode(sealed(body))
		if err != nil {
			return
		}
		var out bytes.Buffer
		if err := s.encode(&out); err != nil {
			t.Fatal(err)
		}
		if again, err := decode(out.Bytes()); err != nil || !reflect.DeepEqual(again, s) {
			t.Fatalf("%+v became %+v, %v", s, again, err)
		}
	})
}
