package catalog

import "slices"

// Promote notes that a coordinator is to get a vote, or is no longer waiting.
type Promote struct {
	Name string
	Done bool
}

func (c *Promote) apply(s *State, _ *Result) error {
	if i := slices.Index(s.Promotions, c.Name); i >= 0 {
		s.Promotions = without(s.Promotions, i)
	}
	if !c.Done {
		s.Promotions = with(s.Promotions, len(s.Promotions), c.Name)
	}
	return nil
}
