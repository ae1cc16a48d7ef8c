package workload

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"time"
)

// Kind is what an operation does.
type Kind string

// The kinds of operation.
const (
	Put    Kind = "put"
	Get    Kind = "get"
	List   Kind = "list"
	Delete Kind = "delete"
	Audit  Kind = "audit"
	// Backup saves every key at one instant, and Restore returns to that instant.
	Backup  Kind = "backup"
	Restore Kind = "restore"
)

// Kinds lists what the workers do.
func Kinds() []Kind { return []Kind{Put, Get, List, Delete, Audit} }

// Outcome is what a client learnt of its operation.
type Outcome string

// The outcomes.
const (
	OK      Outcome = "ok"
	Absent  Outcome = "absent"  // a get or delete found no object
	Failed  Outcome = "failed"  // it changed nothing
	Unknown Outcome = "unknown" // a write that may yet take effect
)

// slots is how many keys a folder has.
const slots = 4

// Key is an object's place. A list reads one folder at one instant.
type Key struct {
	Folder string `json:"folder,omitempty"`
	Slot   int    `json:"slot"`
}

// Name is the object's name in the cluster.
func (k Key) Name() string { return fmt.Sprintf("%s/%s/%d", Bucket, k.Folder, k.Slot) }

// Value is "SERIAL-SIZE". It stands for the bytes of one put, and travels as
// their ETag. The empty value is no object.
type Value string

const maxSize = 4 << 20

// content returns the value's bytes, or false if no put could have had it.
func (v Value) content() ([]byte, bool) {
	var serial, size uint64
	if _, err := fmt.Sscanf(string(v), "%d-%d", &serial, &size); err != nil || size > maxSize {
		return nil, false
	}
	var seed [32]byte
	binary.LittleEndian.PutUint64(seed[:], serial)
	data := make([]byte, size)
	_, _ = rand.NewChaCha8(seed).Read(data) // never fails
	return data, true
}

// Op is one operation as its client saw it.
type Op struct {
	Kind Kind `json:"kind"`
	Key
	// Call and Return count from the start of the workload.
	Call    time.Duration `json:"call_ns"`
	Return  time.Duration `json:"return_ns"`
	Outcome Outcome       `json:"outcome"`
	// Value is what a put wrote, or what a get opened even if it then failed.
	Value  Value        `json:"value,omitempty"`
	Listed [slots]Value `json:"listed,omitzero"`
	// Wrong says how the bytes of a get differed from those of its Value.
	Wrong string `json:"wrong,omitempty"`
	// Final marks a get that had to succeed.
	Final bool `json:"final,omitempty"`
	// Excused marks an operation that a fault may rightly have failed.
	Excused bool   `json:"excused,omitempty"`
	Error   string `json:"error,omitempty"`
}

func (o Op) succeeded() bool { return o.Outcome == OK || o.Outcome == Absent }

func (o Op) String() string {
	subject, value := o.Name(), string(o.Value)
	if o.Kind == List {
		subject, value = Bucket+"/"+o.Folder, fmt.Sprintf("%q", o.Listed)
	}
	if value != "" {
		value = " " + value
	}
	return fmt.Sprintf("%s %s%s (%s, %.3fs to %.3fs)", o.Kind, subject, value, o.Outcome, o.Call.Seconds(), o.Return.Seconds())
}

// History is operations in the order of their ends.
type History []Op

// Count tallies the operations of one kind.
type Count struct {
	Succeeded int `json:"succeeded"`
	Failed    int `json:"failed"`
	Unknown   int `json:"unknown"`
}

// Counts tallies each of Kinds.
func (h History) Counts() map[Kind]Count {
	counts := map[Kind]Count{}
	for _, kind := range Kinds() {
		counts[kind] = Count{}
	}
	for _, op := range h {
		c, counted := counts[op.Kind]
		switch {
		case !counted:
			continue
		case op.succeeded():
			c.Succeeded++
		case op.Outcome == Unknown:
			c.Unknown++
		default:
			c.Failed++
		}
		counts[op.Kind] = c
	}
	return counts
}

// Disturbed reports whether a write to the name may have taken effect after a time.
func (h History) Disturbed(name string, since time.Duration) bool {
	for _, op := range h {
		if (op.Kind == Put || op.Kind == Delete) && op.Name() == name && (op.Outcome == Unknown || op.Outcome == OK && op.Return > since) {
			return true
		}
	}
	return false
}
