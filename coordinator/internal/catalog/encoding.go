package catalog

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"

	"github.com/vmihailenco/msgpack/v5"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/formats"
)

// An entry is its format, the CRC-32C of the rest, and a command in msgpack.
const entryHeader = 1 + 4

func newEncoder(w io.Writer) *msgpack.Encoder {
	enc := msgpack.NewEncoder(w)
	enc.SetOmitEmpty(true)
	enc.SetSortMapKeys(true)
	enc.UseCompactInts(true)
	return enc
}

// Encode renders the command as a log entry.
func (c *Command) Encode() ([]byte, error) {
	buf := bytes.NewBuffer(make([]byte, entryHeader, 1024))
	if err := newEncoder(buf).Encode(c); err != nil {
		return nil, err
	}
	entry := buf.Bytes()
	entry[0] = formats.Catalog
	binary.LittleEndian.PutUint32(entry[1:], api.UpdateCRC(0, entry[entryHeader:]))
	return entry, nil
}

// CheckEntry refuses a log entry that is damaged or of a newer format.
func CheckEntry(entry []byte) error {
	if len(entry) < entryHeader || binary.LittleEndian.Uint32(entry[1:]) != api.UpdateCRC(0, entry[entryHeader:]) {
		return errors.New("the log entry fails its checksum")
	}
	return checkFormat("log entry", entry[0])
}

func checkFormat(what string, format byte) error {
	if format == 0 || format > formats.Catalog {
		return fmt.Errorf("the %s has format %d, and this version of holdfast reads up to format %d: upgrade it", what, format, formats.Catalog)
	}
	return nil
}

// Decode reverses Encode. Entries come only from coordinators.
func Decode(entry []byte) (*Command, error) {
	if err := CheckEntry(entry); err != nil {
		return nil, err
	}
	c := new(Command)
	return c, msgpack.Unmarshal(entry[entryHeader:], c)
}
