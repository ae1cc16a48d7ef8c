package nodeapi

import (
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"net/http"
	"strings"
	"time"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/console"
)

// prefix opens every path, and carries the version of the encoding.
const prefix = "/v1/"

const (
	maxText     = 300           // bytes of an error's text
	maxName     = 255           // bytes of a zone's or a coordinator's name
	maxItem     = 64            // bytes of an encoded challenge, entry, range or id
	maxList     = MaxBatch * 64 // bytes of a message that is a list of those
	maxAddress  = 300           // a host name and a port
	maxGroup    = 128           // puts or reads that share a request
	groupBytes  = 512 << 10     // their bytes
	smallLimit  = 64 << 10      // puts and reads below this share requests
	maxCertSize = 16 << 10
)

// A status is the result of one put or read in a shared request.
type status uint8

const (
	statusOK status = iota
	statusMissing
	statusFull
	statusFailed
)

func statusOf(err error) status {
	switch {
	case err == nil:
		return statusOK
	case errors.Is(err, ErrMissing):
		return statusMissing
	case errors.Is(err, ErrFull):
		return statusFull
	}
	return statusFailed
}

// code is the HTTP status of a request that failed as a whole. A missing chunk
// is not 404, which any server says of a path that it does not know.
func (s status) code() int {
	switch s {
	case statusMissing:
		return http.StatusGone
	case statusFull:
		return http.StatusInsufficientStorage
	}
	return http.StatusInternalServerError
}

// err turns a node's words into an error that is safe to show.
func (s status) err(text []byte) error {
	said := console.Text(strings.TrimSpace(string(text[:min(len(text), maxText)])))
	var kind error
	switch s {
	case statusMissing:
		kind = ErrMissing
	case statusFull:
		kind = ErrFull
	default:
		return fmt.Errorf("refused: %s", said)
	}
	if said = strings.TrimLeft(strings.TrimPrefix(said, kind.Error()), ": "); said == "" {
		return kind
	}
	return fmt.Errorf("%w: %s", kind, said)
}

func errorText(err error) []byte {
	text := err.Error()
	return []byte(text[:min(len(text), maxText)])
}

const resultHead = 6

// appendResult encodes the result of one put or read: its index, its status,
// and the bytes that were read or the error's text.
func appendResult(b []byte, index int, data []byte, err error) []byte {
	if err != nil {
		data = errorText(err)
	}
	b = append(b, byte(index), byte(statusOf(err)))
	return append(binary.LittleEndian.AppendUint32(b, uint32(len(data))), data...)
}

// readResults reads one result for each of sizes, which are the bytes that a
// success must carry, and delivers each as it arrives.
func readResults(r io.Reader, sizes []int, deliver func(index int, data []byte, err error)) error {
	seen := make([]bool, len(sizes))
	var head [resultHead]byte
	for range sizes {
		if _, err := io.ReadFull(r, head[:]); err != nil {
			return cutShort(err)
		}
		index, s, size := int(head[0]), status(head[1]), int64(binary.LittleEndian.Uint32(head[2:]))
		if index >= len(sizes) || seen[index] || s > statusFailed ||
			s == statusOK && size != int64(sizes[index]) || s != statusOK && size > maxText {
			return errMalformed
		}
		seen[index] = true
		data := make([]byte, size)
		if _, err := io.ReadFull(r, data); err != nil {
			return cutShort(err)
		}
		if s == statusOK {
			deliver(index, data, nil)
		} else {
			deliver(index, nil, s.err(data))
		}
	}
	return nil
}

// cutShort keeps a reply that ended early from passing for a clean end of data.
func cutShort(err error) error {
	if errors.Is(err, io.EOF) {
		return io.ErrUnexpectedEOF
	}
	return err
}

const answerSize = 10

// appendAnswer packs the outcome into the top bits of the index.
func appendAnswer(b []byte, index int, a Answer) []byte {
	return appendFixed(binary.LittleEndian.AppendUint16(b, uint16(index)&0x3fff|uint16(a.Outcome)<<14), a.Value)
}

// readAnswers fills answers, and stops at the first record that is out of
// place. It never reads more records than there were challenges.
func readAnswers(r io.Reader, answers []Answer) error {
	seen := make([]bool, len(answers))
	var record [answerSize]byte
	unanswered := 0
	for range answers {
		if _, err := io.ReadFull(r, record[:]); err != nil {
			return cutShort(err)
		}
		head := binary.LittleEndian.Uint16(record[:])
		index, outcome := int(head&0x3fff), Outcome(head>>14)
		if index >= len(answers) || seen[index] || outcome > Missing {
			return errMalformed
		}
		seen[index] = true
		answers[index].Outcome = outcome
		switch outcome {
		case Answered:
			answers[index].Value = binary.LittleEndian.Uint64(record[2:])
		case NoAnswer:
			unanswered++
		}
	}
	if unanswered > 0 {
		return fmt.Errorf("declined %s", console.Count(unanswered, "challenge"))
	}
	return nil
}

func appendChallenge(b []byte, c Challenge) []byte {
	return appendFixed(appendNumber(appendNumber(appendID(b, c.ID), c.Length), int64(c.Family)), c.Point)
}

func (d *decoder) challenge() Challenge {
	return Challenge{ID: d.id(), Length: d.number(MaxChunk), Family: fingerprint.Family(d.number(math.MaxUint8)), Point: d.fixed()}
}

func appendRange(b []byte, r Range) []byte {
	return appendNumber(appendNumber(appendNumber(appendID(b, r.ID), r.Length), r.Offset), r.Count)
}

func (d *decoder) chunkRange() Range {
	r := Range{ID: d.id(), Length: d.number(MaxChunk), Offset: d.number(MaxChunk), Count: d.number(MaxChunk)}
	if r.check() != nil {
		d.fail()
	}
	return r
}

func (d *decoder) chunk() Chunk { return Chunk{ID: d.id(), Data: d.bytes(MaxPut)} }

func appendInfo(b []byte, info Info) []byte {
	b = appendBytes(appendBytes(b, []byte(info.Zone)), []byte(info.Address))
	for _, n := range [...]int64{info.Free, info.Capacity, info.Used, info.Trash} {
		b = appendNumber(b, n)
	}
	b = appendFixed(appendFixed(b, uint64(info.Time.UnixNano())), info.Started)
	var digest [sha256.Size]byte
	if info.Certificate != nil {
		digest = sha256.Sum256(info.Certificate.Raw)
	}
	return append(b, digest[:]...)
}

// decodeInfo also returns the digest of the certificate that the node now shows.
func decodeInfo(b []byte) (info Info, digest [sha256.Size]byte, err error) {
	d := decoder{rest: b}
	info.Zone = console.Text(string(d.bytes(maxName)))
	info.Address = console.Text(string(d.bytes(maxAddress)))
	for _, n := range [...]*int64{&info.Free, &info.Capacity, &info.Used, &info.Trash} {
		*n = d.number(math.MaxInt64)
	}
	info.Time = time.Unix(0, int64(d.fixed()))
	info.Started = d.fixed()
	copy(digest[:], d.take(sha256.Size))
	return info, digest, d.end()
}

func appendPage(b []byte, entries []Entry, more bool) []byte {
	b = appendFlag(b, more)
	for _, e := range entries {
		b = appendFlag(appendNumber(appendID(b, e.ID), e.Length), e.Trashed)
	}
	return b
}

// decodePage accepts only a page that moves the listing forward.
func decodePage(b []byte, after *ChunkID) (entries []Entry, more bool, err error) {
	d := decoder{rest: b}
	more = d.number(1) == 1
	entries = list(&d, MaxBatch, func(d *decoder) Entry {
		return Entry{ID: d.id(), Length: d.number(math.MaxInt64), Trashed: d.number(1) == 1}
	})
	if d.end() != nil || more && len(entries) == 0 {
		return nil, false, errMalformed
	}
	for i := range entries {
		if after != nil && entries[i].ID.Compare(*after) <= 0 {
			return nil, false, fmt.Errorf("%w: the inventory is out of order", errMalformed)
		}
		after = &entries[i].ID
	}
	return entries, more, nil
}
