package wire

import (
	"fmt"
	"strconv"
	"strings"
)

// Step is a line of the conversation about erasure: a verb and numbers.
type Step struct {
	Verb    Verb
	Numbers []uint64
}

// Verb says what a Step means.
type Verb string

// The prover follows its greeting with Capacity. Then it replies to each Store
// with Stored, and to each Check with Sums.
const (
	Capacity Verb = "capacity" // the size of the target
	Store    Verb = "store"    // a size; that many raw bytes follow, for the start of the target
	Stored   Verb = "stored"   // they are synced
	Check    Verb = "check"    // points of the polynomial family
	Sums     Verb = "sums"     // the fingerprint of the whole target at each
)

const maxNumbers = 16

// String is the step as a line, without its end.
func (s Step) String() string {
	line := string(s.Verb)
	for _, n := range s.Numbers {
		line += " " + strconv.FormatUint(n, 10)
	}
	return line
}

// ParseStep is the inverse of Step.String. It accepts any verb.
func ParseStep(line string) (Step, error) {
	fields := strings.SplitN(line, " ", maxNumbers+1)
	s := Step{Verb: Verb(fields[0])}
	for _, field := range fields[1:] {
		n, err := strconv.ParseUint(field, 10, 64)
		if err != nil {
			return Step{}, fmt.Errorf("expected a step of an erasure and got %s", excerpt(line))
		}
		s.Numbers = append(s.Numbers, n)
	}
	return s, nil
}

// Send sends one step.
func (l *Link) Send(verb Verb, numbers ...uint64) error {
	_, err := fmt.Fprintln(l, Step{verb, numbers})
	return err
}

// Expect returns the count numbers of the next step, which must have the given
// verb. The prover has time to go through size bytes first.
func (l *Link) Expect(verb Verb, count int, size int64) ([]uint64, error) {
	line, err := l.receive(size)
	if err != nil {
		return nil, err
	}
	s, err := ParseStep(line)
	if err != nil || s.Verb != verb || len(s.Numbers) != count {
		return nil, l.unexpected(line)
	}
	return s.Numbers, nil
}
