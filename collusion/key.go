package collusion

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"

	"github.com/holdfast/holdfast/internal/gf64"
)

// keyLabel keeps these keys apart from all others that come from the master key.
const keyLabel = "holdfast audit weights v1\x00"

// A Key is the source of one stripe's secret weights. Make it with [NewKey].
//
// Each answer is multiplied by a weight that its node cannot know, so colluders
// cannot choose errors that cancel, or that point at someone else.
type Key struct {
	secret [sha256.Size]byte
}

// NewKey derives a stripe's key from the cluster's master key.
func NewKey(master []byte, stripe [16]byte) Key {
	mac := hmac.New(sha256.New, master)
	mac.Write(append([]byte(keyLabel), stripe[:]...))
	return Key{secret: [sha256.Size]byte(mac.Sum(nil))}
}

// String keeps the secret out of logs.
func (Key) String() string { return "(secret)" }

// weigh multiplies each of a stripe's values by its weight at a point. One hash
// gives four weights; its input has a fixed length, so it cannot be extended.
func (k Key) weigh(point uint64, values []uint64) {
	const perHash = sha256.Size / 8
	var input [sha256.Size + 8 + 1]byte
	copy(input[:], k.secret[:])
	binary.LittleEndian.PutUint64(input[sha256.Size:], point)
	var weights [sha256.Size]byte
	for i, value := range values {
		if i%perHash == 0 {
			input[len(input)-1] = byte(i / perHash)
			weights = sha256.Sum256(input[:])
		}
		weight := binary.LittleEndian.Uint64(weights[i%perHash*8:])
		values[i] = gf64.Mul(max(weight, 1), value)
	}
}
