package gossip

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"errors"
	"io"

	"github.com/vmihailenco/msgpack/v5"
	"github.com/vmihailenco/msgpack/v5/msgpcode"
)

// memberlist's wire format, which it does not export.
const (
	sealVersion = 1 // AES-GCM without padding

	compoundMessage = 7
	userMessage     = 8
	compressMessage = 9
	encryptMessage  = 10
	checksumMessage = 12

	streamHeader = 5 // encryptMessage and a length
	versionsLen  = 6
)

// maxStream has room for maxHints members with the longest names and addresses.
const maxStream = 2 << 20

var errMalformed = errors.New("malformed gossip")

// screen looks into each message before memberlist does. memberlist trusts
// whoever has the key: it inflates and nests without bound, and indexes lists
// that may be too short. Here nodes have the key, and must not be able to bring
// a coordinator down with it.
type screen struct{ aead cipher.AEAD }

func newScreen(key []byte) (screen, error) {
	block, err := aes.NewCipher(key)
	if err != nil {
		return screen{}, err
	}
	aead, err := cipher.NewGCMWithRandomNonce(block)
	return screen{aead}, err
}

func (s screen) open(sealed, header []byte) ([]byte, bool) {
	if len(sealed) == 0 || sealed[0] != sealVersion {
		return nil, false
	}
	plain, err := s.aead.Open(nil, nil, sealed[1:], header)
	return plain, err == nil
}

// packet reports whether a datagram may go on to memberlist.
func (s screen) packet(sealed []byte) bool {
	plain, ok := s.open(sealed, nil)
	if ok && len(plain) >= 5 && plain[0] == checksumMessage {
		plain = plain[5:]
	}
	if ok && len(plain) > 0 && plain[0] == compoundMessage {
		return plainCompound(plain[1:])
	}
	return ok && plainMessage(plain)
}

// frame reads one message of a stream, and returns it as it came if it may go on.
func (s screen) frame(r io.Reader) ([]byte, error) {
	var frame bytes.Buffer
	if _, err := io.CopyN(&frame, r, streamHeader); err != nil {
		return nil, err
	}
	size := binary.BigEndian.Uint32(frame.Bytes()[1:])
	if frame.Bytes()[0] != encryptMessage || size > maxStream {
		return nil, errMalformed
	}
	if _, err := io.CopyN(&frame, r, int64(size)); err != nil {
		return nil, err
	}
	plain, ok := s.open(frame.Bytes()[streamHeader:], frame.Bytes()[:streamHeader])
	if !ok {
		return nil, errors.New("gossip under another key")
	}
	if !plainMessage(plain) {
		return nil, errMalformed
	}
	return frame.Bytes(), nil
}

// plainCompound checks a count, that many lengths, and that many messages.
func plainCompound(b []byte) bool {
	if len(b) == 0 || len(b) < 1+2*int(b[0]) {
		return false
	}
	lengths, rest := b[1:1+2*int(b[0])], b[1+2*int(b[0]):]
	for ; len(lengths) > 0; lengths = lengths[2:] {
		n := int(binary.BigEndian.Uint16(lengths))
		if n > len(rest) || !plainMessage(rest[:n]) {
			return false
		}
		rest = rest[n:]
	}
	return true
}

// plainMessage admits a type followed by msgpack maps of scalars, which is all
// that an honest member sends.
func plainMessage(b []byte) bool {
	if len(b) < 2 || b[0] == compoundMessage || b[0] == compressMessage || b[0] == userMessage {
		return false
	}
	r := bytes.NewReader(b[1:])
	d := msgpack.NewDecoder(r)
	for r.Len() > 0 {
		code, _ := d.PeekCode()
		if !msgpcode.IsFixedMap(code) {
			return false
		}
		for pairs, _ := d.DecodeMapLen(); pairs > 0; pairs-- {
			if !plainField(d, r) {
				return false
			}
		}
	}
	return true
}

func plainField(d *msgpack.Decoder, r *bytes.Reader) bool {
	if code, err := d.PeekCode(); err != nil || !msgpcode.IsFixedString(code) {
		return false
	}
	name, err := d.DecodeString()
	if err != nil {
		return false
	}
	switch code, err := d.PeekCode(); {
	case err != nil:
		return false
	case code == msgpcode.Nil, code == msgpcode.True, code == msgpcode.False:
		return d.Skip() == nil
	case msgpcode.IsString(code), msgpcode.IsBin(code):
		n, err := d.DecodeBytesLen()
		if err != nil || n < 0 || n > r.Len() || name == "Vsn" && n != versionsLen {
			return false
		}
		_, err = r.Seek(int64(n), io.SeekCurrent)
		return err == nil
	}
	// memberlist allocates by these two numbers before it reads what they count.
	n, err := d.DecodeUint64()
	return err == nil && (name != "Nodes" || n <= 8*maxHints) && (name != "UserStateLen" || n == 0)
}
