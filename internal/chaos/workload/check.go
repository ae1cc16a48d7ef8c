package workload

import (
	"fmt"
	"slices"
	"time"
)

// Problems runs all the checks below. It is empty if the history is sound.
func (h History) Problems() []string {
	return slices.Concat(h.Unreadable(), h.Nonlinear(), h.WrongBytes(), h.TooLittle())
}

// Unreadable describes the keys that ReadBack could not read.
func (h History) Unreadable() (problems []string) {
	for _, op := range h {
		if op.Final && !op.succeeded() {
			problems = append(problems, fmt.Sprintf("%s does not read back: %s", op.Name(), op.Error))
		}
	}
	return problems
}

// WrongBytes describes the gets that gave a wrong byte, even if they then failed.
func (h History) WrongBytes() (problems []string) {
	for _, op := range h {
		if op.Wrong != "" {
			problems = append(problems, fmt.Sprintf("%s: %s", op, op.Wrong))
		}
	}
	return problems
}

// Untried returns an error if some kind of operation has not yet ended once.
func (h History) Untried() error {
	for kind, c := range h.Counts() {
		if c == (Count{}) {
			return fmt.Errorf("no %s has ended", kind)
		}
	}
	return nil
}

// Served returns an error until operations of every kind that began after a time
// have succeeded: so many puts and gets, and one of each of the others.
func (h History) Served(since time.Duration, each int) error {
	counts := slices.DeleteFunc(slices.Clone(h), func(op Op) bool { return op.Call <= since }).Counts()
	for kind, c := range counts {
		if c.Succeeded == 0 || c.Succeeded < each && (kind == Put || kind == Get) {
			return fmt.Errorf("so far: %+v", counts)
		}
	}
	return nil
}

// strayFailures is how many operations of a kind may fail in even the shortest run,
// since on an overloaded machine a sound member can seem down.
const strayFailures = 2

// Unexcused describes each kind of which more than one operation in ten failed,
// among those that no fault excuses.
func (h History) Unexcused() (problems []string) {
	counts := slices.DeleteFunc(slices.Clone(h), func(op Op) bool { return op.Excused }).Counts()
	for _, kind := range Kinds() {
		c := counts[kind]
		if bad := c.Failed + c.Unknown; bad > strayFailures+(c.Succeeded+bad)/10 {
			problems = append(problems, fmt.Sprintf("%d of %d %ss failed while the cluster had all that it needs", bad, c.Succeeded+bad, kind))
		}
	}
	return problems
}

// TooLittle says why the history is too thin to show anything. Of each kind, one
// operation in ten must have succeeded, and in all, one for every second. The share
// is low because some faults make every put fail at once, and rightly.
func (h History) TooLittle() (problems []string) {
	counts, total := h.Counts(), 0
	for _, kind := range Kinds() {
		c := counts[kind]
		if total += c.Succeeded; c.Succeeded == 0 || 9*c.Succeeded < c.Failed+c.Unknown {
			problems = append(problems, fmt.Sprintf("only %d of %d %ss succeeded", c.Succeeded, c.Succeeded+c.Failed+c.Unknown, kind))
		}
	}
	if len(h) > 0 {
		if seconds := int(h[len(h)-1].Return.Seconds()); total < seconds {
			problems = append(problems, fmt.Sprintf("only %d operations succeeded in %d s", total, seconds))
		}
	}
	return problems
}
