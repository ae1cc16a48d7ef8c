package sharding

import "sync"

const (
	classRatio = 8 // each size class is this many times as wide as the one before
	maxClasses = 3 // 2, 16 and 128 KiB for the default block
	cacheLine  = 64
)

// A pool lends buffers in a few size classes, narrowest first.
type pool []*class

type class struct {
	free   sync.Pool // of *buffer
	width  int       // the longest plaintext block that a slot takes
	stride int       // from one slot to the next: the width, a byte read ahead and a tag, rounded up
}

// A buffer is a run of slots, each with room to seal one block in place. It is
// never cleared, so it arrives holding bytes of other stripes.
type buffer struct {
	class   *class
	bytes   []byte
	binding binding // here because it would escape to the heap anywhere else
}

func newPool(slots, block int) pool {
	var p pool
	for width := block; width > 0 && len(p) < maxClasses; width /= classRatio {
		c := &class{width: width, stride: (width + 1 + tagSize + cacheLine - 1) &^ (cacheLine - 1)}
		c.free.New = func() any { return &buffer{class: c, bytes: make([]byte, slots*c.stride)} }
		p = append(pool{c}, p...)
	}
	return p
}

// get returns a buffer of the narrowest class that takes blocks of this width.
func (p pool) get(width int) *buffer {
	i := 0
	for p[i].width < width {
		i++
	}
	return p[i].free.Get().(*buffer)
}

func (b *buffer) release() { b.class.free.Put(b) }

// slot returns the first n bytes of slot i, with the capacity for a tag.
func (b *buffer) slot(i, n int) []byte {
	start := i * b.class.stride
	return b.bytes[start : start+n : start+n+tagSize]
}

// recut takes n bytes that fill src's slots to the brim, one after another, and
// lays them into b's slots at the given width. It works from the end backwards,
// so b may be src: at a smaller width no byte moves towards the front.
func (b *buffer) recut(src *buffer, n, width int) {
	brim := src.class.width
	if b == src && width == brim {
		return
	}
	for n > 0 {
		from, fromEnd := (n-1)/brim, (n-1)%brim+1
		to, toEnd := (n-1)/width, (n-1)%width+1
		run := min(fromEnd, toEnd)
		copy(b.slot(to, toEnd)[toEnd-run:], src.slot(from, fromEnd)[fromEnd-run:])
		n -= run
	}
}
