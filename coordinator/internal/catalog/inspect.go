package catalog

import "github.com/holdfast/holdfast/internal/api"

// Inspect gives an object with the places of its chunks.
func (s *State) Inspect(o *Object) api.Detail {
	detail := api.Detail{Object: o.Describe(), Stripes: make([]api.Stripe, len(o.Stripes))}
	for i, id := range o.Stripes {
		st := s.Stripe(id)
		d := api.Stripe{
			ID: id.String(), Size: st.Size, K: int(st.Shape.Layout.K), M: int(st.Shape.Layout.M),
			Protocol: st.Shape.Scheme.Protocol.String(), Family: st.Shape.Family.String(),
			Tokens: st.TokensLeft(), Verified: Time(int64(st.Verified) * 1e9),
		}
		for position, c := range st.Chunks {
			if c.Hole() {
				continue
			}
			chunk := api.Chunk{Position: position, Node: s.Node(c.Node).Name, ID: st.ChunkID(position).String(), Size: st.ChunkSize()}
			if c.Fault != Sound {
				chunk.Damage = c.Fault.Verdict().String()
			}
			d.Chunks = append(d.Chunks, chunk)
		}
		detail.Stripes[i] = d
	}
	return detail
}
