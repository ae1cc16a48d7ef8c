package catalog

import (
	"encoding/binary"
	"maps"
	"slices"
)

// fields is the unread part of a string of numbers and texts. A number is a varint,
// and a text is its length and its bytes. This form never leaves memory.
type fields string

func appendNumbers(b []byte, numbers ...uint64) []byte {
	for _, n := range numbers {
		b = binary.AppendUvarint(b, n)
	}
	return b
}

func appendTexts(b []byte, texts ...string) []byte {
	for _, text := range texts {
		b = append(binary.AppendUvarint(b, uint64(len(text))), text...)
	}
	return b
}

// lengthOf is what comes before a text.
func lengthOf(text string) string {
	return string(binary.AppendUvarint(make([]byte, 0, binary.MaxVarintLen64), uint64(len(text))))
}

func appendMap(b []byte, m map[string]string) []byte {
	if b = appendNumbers(b, uint64(len(m))); len(m) == 0 {
		return b
	}
	for _, name := range slices.Sorted(maps.Keys(m)) {
		b = appendTexts(b, name, m[name])
	}
	return b
}

func (f *fields) take(n int) string {
	taken := (*f)[:n]
	*f = (*f)[n:]
	return string(taken)
}

func (f *fields) number() (n uint64) {
	for shift := 0; ; shift += 7 {
		b := f.take(1)[0]
		if n |= uint64(b&0x7f) << shift; b < 0x80 {
			return n
		}
	}
}

func (f *fields) text() string { return f.take(int(f.number())) }

func (f *fields) textMap() map[string]string {
	n := int(f.number())
	if n == 0 {
		return nil
	}
	m := make(map[string]string, n)
	for range n {
		name := f.text()
		m[name] = f.text()
	}
	return m
}
