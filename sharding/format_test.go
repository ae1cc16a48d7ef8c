package sharding

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"testing"
)

// The answers in this file come from a separate implementation of
// docs/formats.md. Stored chunks depend on them, so they must never change: a
// new format gets a new number and answers of its own.

func encodeKnown(t testing.TB, layout Layout, plain []byte) *stripe {
	c := newCodec(t, layout)
	e := c.Encode(bytes.NewReader(plain))
	for i := range e.id {
		e.id[i] = 0xa0 + byte(i)
	}
	return collect(t, c, e, plain)
}

func TestFormatOfTheDocumentedStripe(t *testing.T) {
	s := encodeKnown(t, Layout{Format: 1, K: 2, M: 1, Matrix: 1, KeyID: 1, Block: 131072}, []byte("hello"))
	for position, want := range []string{
		"83504bd0cc95348167c49ba4ad3fb99395aeca",
		"1f9f3c8634e16e48069d61b32a41b0975e9452",
		"78f90101bf5c744fe681d7cf262e239e3a92ef",
	} {
		if got := hex.EncodeToString(s.chunks[position]); got != want {
			t.Errorf("position %d is %s, want %s", position, got, want)
		}
	}
}

func TestFormatIsPinned(t *testing.T) {
	for _, c := range []struct {
		k, m      uint8
		block     uint32
		size      int // byte i of the plaintext is i mod 251
		chunkSize int
		sum       string // SHA-256 of the chunks, joined in order
	}{
		{4, 2, 131072, 1, 17, "6247642e6163c0a9e08637ca9e092c6010d723141a9b6ab2ae928d4e8253da24"},
		{4, 2, 131072, 4096, 1040, "b099ca263880fb3e608b57d9f77133c0cf9128f130362a491611759a2066510a"},
		{4, 2, 131072, 524288, 131088, "0a13c872e83053641d44fa01e41f3d562b71f19de683903b9652a7addf80c0ab"},
		{4, 2, 131072, 1000001, 250033, "473191fddaf25668fabb5214316c0f057fe74411f449615beb486838fb09e7f4"},
		{1, 0, 131072, 131073, 131105, "d61798fce3528445176b766d225169871ad4fddcedc1dfadfe2ae640a6a1f933"},
		{1, 2, 131072, 70000, 70016, "0ecc120927c02d100ef583cc9da5aa3f13aab9539cc62c01be3a4da72f017681"},
		{3, 0, 131072, 400000, 133366, "088c0275121da5d3e1f15ba80a6db8e0a9f349fe69203d1048e9c2c10e4b2f7b"},
		{10, 4, 131072, 1400003, 140033, "4393eee936cc28069c2c9808eabe4c5addc5d481a9c1756664c596e5a2acffeb"},
		{40, 24, 64, 6001, 199, "81df674bb93144cf0fa6443e1aa53932df27c872cde8f473ead8e9ad365615bb"},
		{2, 1, 64, 40000, 25008, "ec45aa07289946d0de35ccc73f59164d161c22ced855389d0125a8a3ab99b9d6"},
	} {
		plain := make([]byte, c.size)
		for i := range plain {
			plain[i] = byte(i % 251)
		}
		s := encodeKnown(t, Layout{Format: 1, K: c.k, M: c.m, Matrix: 1, KeyID: 1, Block: c.block}, plain)
		sum := sha256.Sum256(bytes.Join(s.chunks, nil))
		if got := hex.EncodeToString(sum[:]); got != c.sum || len(s.chunks[0]) != c.chunkSize {
			t.Errorf("%+v: got chunks of %d bytes with the sum %s", c, len(s.chunks[0]), got)
		}
		s.verify(t, upTo(int(c.m)), 0, s.size)
	}
}
