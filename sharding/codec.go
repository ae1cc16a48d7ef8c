package sharding

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"hash"
	"sync"

	"github.com/klauspost/reedsolomon"
)

const (
	keySize   = 32
	nonceSize = 12
	keyLabel  = "holdfast chunk keys"

	// The cache of inverted matrices never forgets, so it is used only where
	// the patterns of loss are few.
	maxCachedChunks = 12
)

// A Codec encodes and decodes the stripes of one layout under one master key.
// It is safe for concurrent use. Keep it: its pools make later stripes cheap.
type Codec struct {
	layout     Layout
	redundancy reedsolomon.Encoder
	small      run
	derivers   sync.Pool // of *deriver
	rows       pool      // buffers with a slot for each position
	blocks     pool      // buffers with one slot
}

// NewCodec returns a codec for the layout. The master key must be secret,
// random and at least 32 bytes long; the codec keeps no reference to it.
func NewCodec(master []byte, layout Layout) (*Codec, error) {
	if err := layout.Check(); err != nil {
		return nil, err
	}
	if len(master) < keySize {
		return nil, fmt.Errorf("the master key has %d bytes, and needs at least %d", len(master), keySize)
	}
	// With the layout in the key, blocks that are read under the wrong layout
	// fail their tags, and so cannot be rebuilt into something else and resealed.
	info := append([]byte(keyLabel), layout.Format, layout.K, layout.M, layout.Matrix, layout.KeyID)
	info = binary.BigEndian.AppendUint32(info, layout.Block)
	layoutKey, err := hkdf.Key(sha256.New, master, nil, string(info), keySize)
	if err != nil {
		return nil, fmt.Errorf("derive the layout key: %w", err)
	}
	redundancy, err := reedsolomon.New(int(layout.K), int(layout.M),
		reedsolomon.WithMaxGoroutines(1),
		reedsolomon.WithInversionCache(layout.Chunks() <= maxCachedChunks))
	if err != nil {
		return nil, fmt.Errorf("set up %d+%d redundancy: %w", layout.K, layout.M, err)
	}
	c := &Codec{
		layout:     layout,
		redundancy: redundancy,
		rows:       newPool(layout.Chunks(), int(layout.Block)),
		blocks:     newPool(1, int(layout.Block)),
	}
	c.derivers.New = func() any { return &deriver{mac: hmac.New(sha256.New, layoutKey)} }
	return c, nil
}

// A deriver is a keyed HMAC with room for its input and output. Reusing one
// spares the allocations and half the hashing.
type deriver struct {
	mac     hash.Hash
	scratch [keySize]byte
}

// chunkCipher returns the cipher of one chunk.
func (c *Codec) chunkCipher(stripe [16]byte, position int) (cipher.AEAD, error) {
	d := c.derivers.Get().(*deriver)
	defer c.derivers.Put(d)
	d.mac.Reset()
	d.mac.Write(append(append(d.scratch[:0], stripe[:]...), byte(position)))
	block, err := aes.NewCipher(d.mac.Sum(d.scratch[:0]))
	if err != nil {
		return nil, err
	}
	return cipher.NewGCM(block)
}

// A binding is the nonce and the additional data of a row's blocks.
type binding [nonceSize + 8]byte

// set binds a row. The end mark is the stripe's size in its last row, and zero
// in the others, which are sealed before the size is known.
func (b *binding) set(row, endMark int64) (nonce, additional []byte) {
	binary.BigEndian.PutUint64(b[nonceSize-8:], uint64(row))
	binary.BigEndian.PutUint64(b[nonceSize:], uint64(endMark))
	return b[:nonceSize], b[nonceSize:]
}
