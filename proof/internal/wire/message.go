// Package wire is the conversation between one verifier and one prover. It is
// lines of ASCII, so that stray output can be told from an answer and shown to
// the user. Nothing from the other end is read without a bound on its size, and
// the verifier bounds its waits too.
package wire

import (
	"bufio"
	"errors"
	"fmt"
	"io"
	"strconv"
	"strings"

	"github.com/holdfast/holdfast/fingerprint"
)

// Role is the kind of prover, which it announces in its greeting.
type Role string

// The roles are named after their commands.
const (
	Possession Role = "prove"
	Erasure    Role = "prove-erasure"
)

const (
	version        = 1
	greetingPrefix = "holdfast-prover "
	maxLine        = 1 << 20
)

// Greet sends the line with which a prover opens.
func Greet(w io.Writer, role Role) error {
	_, err := fmt.Fprintf(w, "%s%d %s\n", greetingPrefix, version, role)
	return err
}

// Challenge asks for the fingerprint of a whole file.
type Challenge struct {
	Family fingerprint.Family
	Point  uint64
	Name   string
}

// String is the challenge as a line, without its end.
func (c Challenge) String() string {
	return fmt.Sprintf("%s %016x %s", c.Family, c.Point, strconv.QuoteToASCII(c.Name))
}

// ParseChallenge is the inverse of Challenge.String. It does not check that the
// family can use the point.
func ParseChallenge(line string) (Challenge, error) {
	family, rest, _ := strings.Cut(line, " ")
	point, name, _ := strings.Cut(rest, " ")
	var c Challenge
	var errs [3]error
	c.Family, errs[0] = fingerprint.ParseFamily(family)
	c.Point, errs[1] = parseSymbol(point)
	c.Name, errs[2] = strconv.Unquote(name)
	if errors.Join(errs[:]...) != nil {
		return Challenge{}, fmt.Errorf("expected a challenge and got %s", excerpt(line))
	}
	return c, nil
}

// Reply answers a challenge, or gives the reason why it cannot.
type Reply struct {
	// Number counts the challenges from 0. Without it, one lost line would
	// shift the answers and put the blame on every later file.
	Number int
	Length int64
	Value  uint64
	// Missing, if not empty, stands in place of Length and Value.
	Missing string
}

// String is the reply as a line, without its end.
func (r Reply) String() string {
	if r.Missing != "" {
		return fmt.Sprintf("%d missing %s", r.Number, strconv.QuoteToASCII(r.Missing))
	}
	return fmt.Sprintf("%d %d %016x", r.Number, r.Length, r.Value)
}

const maxReason = 200

func parseReply(line string) (Reply, bool) {
	number, rest, _ := strings.Cut(line, " ")
	first, second, _ := strings.Cut(rest, " ")
	var r Reply
	var errs [3]error
	r.Number, errs[0] = strconv.Atoi(number)
	if first == "missing" {
		reason, err := strconv.Unquote(second)
		r.Missing = strings.Clone(reason[:min(len(reason), maxReason)])
		return r, errs[0] == nil && err == nil && reason != ""
	}
	r.Length, errs[1] = strconv.ParseInt(first, 10, 64)
	r.Value, errs[2] = parseSymbol(second)
	return r, errors.Join(errs[:]...) == nil && r.Length >= 0
}

func parseSymbol(text string) (uint64, error) {
	if len(text) != 16 {
		return 0, strconv.ErrSyntax
	}
	return strconv.ParseUint(text, 16, 64)
}

var errLongLine = errors.New("the other end sent a line of more than 1 MiB")

// ReadLine returns the next line without its end. With an error it returns what
// there was of the line, and io.EOF only if that is nothing.
func ReadLine(r *bufio.Reader) (string, error) {
	var line []byte
	for {
		part, err := r.ReadSlice('\n')
		line = append(line, part...)
		switch {
		case len(line) > maxLine:
			return string(line), errLongLine
		case err == nil:
			return strings.TrimRight(string(line), "\r\n"), nil
		case errors.Is(err, io.EOF) && len(line) > 0:
			return string(line), io.ErrUnexpectedEOF
		case !errors.Is(err, bufio.ErrBufferFull):
			return string(line), err
		}
	}
}

// excerpt quotes the start of untrusted text for an error message.
func excerpt(text string) string {
	if len(text) > maxReason {
		return strconv.Quote(text[:maxReason]) + "..."
	}
	return strconv.Quote(text)
}
