package parity

// searchBudget bounds the search, in field multiplications. It also bounds the
// number of sets tried, and so the chance that a false one fits.
const searchBudget = 1 << 18

// Locate returns, in order, a smallest set of message positions that explains
// why word is no codeword. It trusts the parity symbols and leaves word alone.
//
// With E erasures, a set has at most p-E-1 positions, so that one symbol is
// always left over to confirm it; this goes for the empty set too. Sets of up to
// (p-E)/2 are always found. Larger ones are searched for with a fixed amount of
// work, and the result is [ErrCapacity] if none turns up.
//
// Whoever can choose more than (p-E)/2 errors can make a false set fit. Rely on
// the result only if errors are random: then each false set fits with
// probability 2^-64 or so.
func (c *Code) Locate(word []uint64, erased []int) (wrong []int, err error) {
	var r received
	if err := c.receive(&r, word, erased); err != nil {
		return nil, err
	}
	spare := r.syndrome.n
	if spare == 0 {
		return nil, ErrCapacity
	}
	if wrong, ok := r.solve(c.s); ok {
		return wrong, nil
	}
	var candidates []int
	for position := range c.s {
		if !r.erased[position] {
			candidates = append(candidates, position)
		}
	}
	work := budget(searchBudget)
	for size := spare/2 + 1; size < spare && size <= len(candidates); size++ {
		wrong = make([]int, size)
		if work.search(r.syndrome, candidates, wrong) {
			return wrong, nil
		}
	}
	return nil, ErrCapacity
}

// A budget is the number of multiplications that a search may still spend.
type budget int

// search tries to fill set with candidates that together explain syn.
func (b *budget) search(syn syndrome, candidates, set []int) bool {
	for i, position := range candidates[:len(candidates)-len(set)+1] {
		if *b -= budget(syn.n - 1); *b < 0 {
			return false
		}
		set[0] = position
		if len(set) == 1 {
			if syn.onlyAt(position) {
				return true
			}
			continue
		}
		rest := syn
		rest.cancel(position)
		if b.search(rest, candidates[i+1:], set[1:]) {
			return true
		}
	}
	return false
}
