package collusion

import "github.com/holdfast/holdfast/parity"

// A Verdict is what an audit found out about one chunk.
type Verdict uint8

const (
	// Unverified means that there was an answer and no way to check it. It is
	// not a pass.
	Unverified Verdict = 0
	// OK means that the answer was checked and is right.
	OK Verdict = 1
	// Wrong means that the answer was checked and is not the chunk's fingerprint.
	Wrong Verdict = 2
	// Missing means that the node admitted to not having the chunk intact.
	Missing Verdict = 3
	// Silent means that no answer came in time.
	Silent Verdict = 4
)

// An Answer is a node's reply to a challenge.
type Answer struct {
	// Value is the fingerprint that the node gave for its chunk.
	Value uint64
	// Absent is Missing or Silent if there is no Value, and zero otherwise.
	Absent Verdict
}

// Judge returns a verdict for each answer. There must be one answer for each
// position of the stripe, and the scheme and key must be those of the minting.
//
// An absent answer keeps its own verdict. The others are [Unverified] if the
// token cannot settle them: too many are absent or wrong, a sum does not match,
// or the token does not fit the scheme. The caller then reads the chunks back.
func (sc Scheme) Judge(key Key, token Token, answers []Answer) []Verdict {
	s := len(answers)
	verdicts := make([]Verdict, s)
	// At the point zero a fingerprint covers only a chunk's first symbol.
	usable := sc.Check(s) == nil && token.Point != 0 && len(token.Symbols) == sc.Symbols(s)
	if usable {
		sc.settle(key, token, answers, verdicts)
	}
	for i, answer := range answers {
		switch answer.Absent {
		case Unverified:
		case Missing, Silent:
			verdicts[i] = answer.Absent
		default:
			verdicts[i] = Unverified
		}
	}
	return verdicts
}

// settle sets the verdicts that the token can confirm. Those that it leaves at
// absent positions mean nothing.
func (sc Scheme) settle(key Key, token Token, answers []Answer, verdicts []Verdict) {
	s := len(answers)
	var buffer wordBuffer
	values := buffer[:s]
	absent := make([]int, 0, parity.MaxMessage)
	wrong := make([]int, 0, parity.MaxMessage)
	for i, answer := range answers {
		if answer.Absent == Unverified {
			values[i] = answer.Value
		} else {
			absent = append(absent, i)
		}
	}
	switch sc.Protocol {
	case Each:
		for i, value := range values {
			if value != token.Symbols[i] {
				wrong = append(wrong, i)
			}
		}
	case Sum:
		key.weigh(token.Point, values)
		if len(absent) > 0 || sum(values) != token.Symbols[0] {
			return
		}
	case Parity:
		key.weigh(token.Point, values)
		code, err := parity.New(s, len(token.Symbols))
		if err != nil {
			return
		}
		if wrong, err = code.Locate(append(values, token.Symbols...), absent); err != nil {
			return
		}
	}
	for i := range verdicts {
		verdicts[i] = OK
	}
	for _, i := range wrong {
		verdicts[i] = Wrong
	}
}
