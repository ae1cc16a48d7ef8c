package catalog

import (
	"fmt"
)

// Check verifies that objects, parts and stripes agree with each other.
func (s *State) Check() (err error) {
	uses := 0
	check := func(o *Object, owner string) bool {
		var size int64
		for _, id := range o.Stripes {
			st := s.Stripe(id)
			if st == nil || !st.Owners.has(owner) {
				err = fmt.Errorf("the catalog is inconsistent: %q uses stripe %s, which does not know it", owner, id)
				return false
			}
			size += st.Size
		}
		if uses += len(o.Stripes); size != o.Size {
			err = fmt.Errorf("the catalog is inconsistent: %q has %d bytes, and its stripes %d", owner, o.Size, size)
		}
		return err == nil
	}
	s.allObjects(func(o *Object) bool { return check(o, o.Name) })
	s.parts.Scan(func(p *Part) bool { return err == nil && check(p.Content, p.owner()) })
	for st := range s.Stripes() {
		uses -= st.Owners.count()
	}
	if err == nil && uses != 0 {
		return fmt.Errorf("the catalog is inconsistent: its stripes have %d owners too many", -uses)
	}
	return err
}
