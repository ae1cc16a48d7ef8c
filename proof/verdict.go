package proof

// Verdict is the outcome of a check.
type Verdict string

// The verdicts.
const (
	OK         Verdict = "ok"         // the answer was right
	Wrong      Verdict = "wrong"      // the answer or the length was wrong
	Missing    Verdict = "missing"    // the prover lacks the file or cannot read it
	Unverified Verdict = "unverified" // no answer arrived
)
