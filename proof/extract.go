package proof

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"path"
	"slices"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/proof/internal/decoder"
	"github.com/holdfast/holdfast/proof/internal/tokenfile"
	"github.com/holdfast/holdfast/proof/internal/wire"
)

// MaxExtract is the size in bytes of the largest file that [Extract] rebuilds.
// Its time grows with the square of the size.
const MaxExtract = 256 << 10

// ErrNotExtracted is wrapped by the error of an [Extract] whose prover answered,
// but whose answers do not give the file.
var ErrNotExtracted = errors.New("the file cannot be rebuilt from the prover's answers")

// Extracted is a file that [Extract] rebuilt and confirmed.
type Extracted struct {
	Content []byte
	// Challenges is how many were sent, and Wrong how many of those got a wrong
	// answer or a refusal. Beside an error, only Challenges is set.
	Challenges, Wrong int
}

// Extract rebuilds the file that tokenFile knows by name, from nothing but the
// answers of [Prove] to random challenges. Up to 40% of them may be wrong. The
// result is confirmed with an unspent token, which the prover never sees and
// which stays unspent.
func Extract(ctx context.Context, tokenFile, name string, prover Remote) (Extracted, error) {
	_, file, err := findFile(tokenFile, name)
	if err != nil {
		return Extracted{}, err
	}
	if file.Length > MaxExtract {
		return Extracted{}, fmt.Errorf("%s has %d bytes, and extraction is limited to %d (%d KiB)", name, file.Length, MaxExtract, MaxExtract>>10)
	}
	link, err := prover.open(ctx, wire.Possession)
	if err != nil {
		return Extracted{}, err
	}
	defer link.Close()

	symbols := max(int(file.Length+7)/8, 1)
	// With 40% wrong, each answer brings the decoder 0.2 symbols nearer on
	// average. The rest of the budget is for bad luck.
	budget := 6*symbols + 2048
	x := extraction{link: link, file: file, decoder: decoder.New(symbols)}
	var rejected []byte
	for x.asked < budget {
		if err := x.ask(ctx, min(max(symbols/4, 64), 1024)); err != nil {
			return Extracted{Challenges: x.asked}, err
		}
		candidate, ok := x.decoder.Candidate()
		if !ok {
			continue
		}
		if candidate = candidate[:file.Length]; rejected == nil || !bytes.Equal(candidate, rejected) {
			if ok, err := confirm(tokenFile, name, candidate); err != nil {
				return Extracted{}, err
			} else if ok {
				return Extracted{Content: candidate, Challenges: x.asked, Wrong: x.asked - x.right(candidate)}, nil
			}
			rejected = candidate
		}
	}
	if rejected != nil {
		return Extracted{Challenges: x.asked}, fmt.Errorf("%w: they describe other content than %s had when the tokens were minted", ErrNotExtracted, name)
	}
	return Extracted{Challenges: x.asked}, fmt.Errorf("%w: too many of %d were wrong", ErrNotExtracted, x.asked)
}

type extraction struct {
	link    *wire.Link
	file    tokenfile.File
	decoder *decoder.Decoder
	asked   int
	// points and values are the answers that went to the decoder.
	points, values []uint64
}

// ask sends count fresh challenges and passes the answers to the decoder.
func (x *extraction) ask(ctx context.Context, count int) error {
	questions := make([]wire.Question, count)
	for i := range questions {
		c := wire.Challenge{Family: fingerprint.Polynomial, Point: fingerprint.Polynomial.Draw(), Name: x.file.Name}
		questions[i] = wire.Question{Challenge: c, Size: x.file.Length}
	}
	replies, err := x.link.Ask(questions)
	if err != nil {
		return err
	}
	x.asked += count
	for i, r := range replies {
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		// An answer that is plainly wrong costs the decoder half as much when
		// it is left out.
		if r.Missing == "" && r.Length == x.file.Length {
			x.decoder.Add(questions[i].Point, r.Value)
			x.points, x.values = append(x.points, questions[i].Point), append(x.values, r.Value)
		}
	}
	switch last := replies[count-1]; {
	case len(x.points) > 0:
		return nil
	case last.Missing != "":
		return fmt.Errorf("%w: it says that %s is missing: %q", ErrNotExtracted, x.file.Name, last.Missing)
	default:
		return fmt.Errorf("%w: it says that the length of %s is %d, not %d", ErrNotExtracted, x.file.Name, last.Length, x.file.Length)
	}
}

// right counts the answers that fit content.
func (x *extraction) right(content []byte) (n int) {
	for i, point := range x.points {
		if fingerprintOf(content, fingerprint.Polynomial, point) == x.values[i] {
			n++
		}
	}
	return n
}

// confirm reads the token file anew, so that its token was still secret when the
// prover gave its last answer, even if Verify ran meanwhile.
func confirm(tokenFile, name string, content []byte) (bool, error) {
	set, file, err := findFile(tokenFile, name)
	if err != nil {
		return false, err
	}
	return int64(len(content)) == file.Length && fingerprintOf(content, set.Family, set.Points[0]) == file.Values[0], nil
}

func fingerprintOf(content []byte, family fingerprint.Family, point uint64) uint64 {
	h := fingerprint.New(family, point)
	_, _ = h.Write(content)
	return h.Sum64()
}

func findFile(tokenFile, name string) (*tokenfile.Set, tokenfile.File, error) {
	set, err := loadUnspent(tokenFile)
	if err != nil {
		return nil, tokenfile.File{}, err
	}
	name = path.Clean(name)
	i := slices.IndexFunc(set.Files, func(f tokenfile.File) bool { return f.Name == name })
	if i < 0 {
		return nil, tokenfile.File{}, fmt.Errorf("%s covers no file named %q; give its path within the folder, such as %q", tokenFile, name, set.Files[0].Name)
	}
	return set, set.Files[i], nil
}
