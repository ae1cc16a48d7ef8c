package store

import (
	"bytes"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"io"

	"github.com/holdfast/holdfast/internal/nodeapi"
	"github.com/holdfast/holdfast/node/internal/disk"
)

// A pack is nothing but records, each a header and a chunk's bytes. The bytes
// have no checksum: it is the coordinator who judges them.
const (
	magic      = "HFP1"
	idAt       = 4
	lengthAt   = idAt + nodeapi.IDSize
	sumAt      = lengthAt + 4
	stateAt    = sumAt + 4 // the only part that is ever overwritten
	headerSize = stateAt + 8 + 4
)

// purged is the stamp of a record that awaits compaction.
const purged = -1

func appendHeader(b []byte, e entry) []byte {
	id := e.id.Bytes()
	start := len(b)
	b = binary.LittleEndian.AppendUint32(append(append(b, magic...), id[:]...), uint32(e.length))
	b = binary.LittleEndian.AppendUint32(b, checksum(b[start:], e.offset))
	return appendState(b, e)
}

func appendState(b []byte, e entry) []byte {
	b = binary.LittleEndian.AppendUint64(b, uint64(e.stamp))
	return binary.LittleEndian.AppendUint32(b, checksum(b[len(b)-8:], e.offset))
}

// checksum starts from the record's offset, so that a copy of a header
// anywhere else, inside a chunk for one, is no header.
func checksum(b []byte, offset uint32) uint32 { return crc32.Update(offset, crc32.IEEETable, b) }

// parseHeader takes a damaged state for live, which loses nothing.
func parseHeader(b []byte, offset uint32) (e entry, ok bool) {
	u32 := func(at int) uint32 { return binary.LittleEndian.Uint32(b[at:]) }
	if len(b) < headerSize || string(b[:idAt]) != magic || u32(sumAt) != checksum(b[:sumAt], offset) || u32(lengthAt) >= FileSize {
		return entry{}, false
	}
	e = entry{id: nodeapi.ChunkIDFromBytes([nodeapi.IDSize]byte(b[idAt:])), offset: offset, length: int64(u32(lengthAt))}
	if u32(stateAt+8) == checksum(b[stateAt:stateAt+8], offset) {
		e.stamp = int64(binary.LittleEndian.Uint64(b[stateAt:]))
	}
	return e, true
}

// scanPack visits every whole record in the first size bytes, and returns how
// many bytes belong to none. It goes on past what it cannot read, and then
// returns that error too.
func scanPack(f io.ReaderAt, size int64, visit func(entry)) (skipped int64, failure error) {
	buffer := disk.GetBuffer(256 << 10)
	defer buffer.Release()
	var window []byte // what is known of the bytes from at
	ahead := disk.Align
	skipped = size
	for at := int64(0); at+headerSize <= size; {
		if len(window) < headerSize {
			n, err := f.ReadAt(buffer.Bytes[:min(int64(ahead), size-at)], at)
			switch window = buffer.Bytes[:n]; {
			case n >= headerSize:
			case disk.Overloaded(err):
				return 0, err
			case errors.Is(err, io.EOF):
				return skipped, failure
			case ahead > headerSize: // a bad sector, which may lie further on
				ahead = max(ahead/8, headerSize)
				continue
			default:
				at, window, failure = at-at%512+512, nil, err
				continue
			}
		}
		step := int64(1)
		if e, ok := parseHeader(window, uint32(at)); ok && at+headerSize+e.length <= size {
			visit(e)
			step = headerSize + e.length
			skipped -= step
		} else if next := bytes.IndexByte(window[1:], magic[0]); next >= 0 {
			step += int64(next)
		} else {
			step = int64(len(window))
		}
		// Between long records it is cheaper to hop than to read everything.
		if ahead = len(buffer.Bytes); step > 16<<10 {
			ahead = headerSize
		}
		at += step
		window = window[min(step, int64(len(window))):]
	}
	return skipped, failure
}
