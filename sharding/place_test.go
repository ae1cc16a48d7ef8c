package sharding

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestPlaceKeepsItsRules(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var candidates, holders, eligible []Candidate
		need := rapid.Int64Range(0, 20).Draw(t, "need")
		for i := range rapid.IntRange(0, 30).Draw(t, "nodes") {
			c := Candidate{
				Name: fmt.Sprint("n", i),
				Zone: rapid.SampledFrom([]string{"a", "b", "c", "n1", ""}).Draw(t, "zone"),
				Free: rapid.SampledFrom([]int64{20, 1000, 10, 0, -1, math.MaxInt64}).Draw(t, "free"),
			}
			// A node may be listed twice, and a holder not at all.
			listed := rapid.SampledFrom([]int{1, 2, 0}).Draw(t, "listed")
			candidates = append(candidates, slices.Repeat([]Candidate{c}, listed)...)
			if rapid.IntRange(0, 3).Draw(t, "role") == 3 {
				holders = append(holders, c)
			} else if listed > 0 && c.Free >= need {
				eligible = append(eligible, c)
			}
		}
		n, seed := rapid.IntRange(-1, 12).Draw(t, "n"), rapid.Uint64().Draw(t, "seed")
		before := slices.Clone(candidates)
		chosen := Place(rand.New(rand.NewPCG(seed, 0)), candidates, holders, n, need)
		again := Place(rand.New(rand.NewPCG(seed, 0)), candidates, holders, n, need)
		if !slices.Equal(chosen, again) || !slices.Equal(candidates, before) {
			t.Fatalf("Place is not a pure function")
		}
		if len(chosen) != max(0, min(n, len(eligible))) {
			t.Fatalf("chose %d of %d", len(chosen), len(eligible))
		}
		for _, c := range chosen {
			i := slices.Index(eligible, c)
			if i < 0 {
				t.Fatalf("%+v does not qualify, or was chosen twice", c)
			}
			eligible = slices.Delete(eligible, i, i+1)
		}

		zone := func(c Candidate) Candidate {
			if c.Zone == "" {
				return Candidate{Name: c.Name}
			}
			return Candidate{Zone: c.Zone}
		}
		chunks := map[Candidate]int{}
		for _, c := range slices.Concat(holders, chosen) {
			chunks[zone(c)]++
		}
		for _, c := range chosen {
			for _, spare := range eligible {
				if chunks[zone(c)] > chunks[zone(spare)]+1 {
					t.Fatalf("%+v would spread the stripe better than %+v", spare, c)
				}
			}
		}
	})
}

func TestPlaceDistribution(t *testing.T) {
	nodes := func(zones string, free ...int64) (all []Candidate) {
		for i, f := range free {
			all = append(all, Candidate{Name: fmt.Sprint(i), Free: f})
			if zones != "" {
				all[i].Zone = zones[i : i+1]
			}
		}
		return all
	}
	for _, c := range []struct {
		name       string
		candidates []Candidate
		n          int
		shares     []float64 // of every position, in proportion
	}{
		{"equal nodes", nodes("", 9, 9, 9, 9, 9, 9, 9, 9), 6, []float64{1, 1, 1, 1, 1, 1, 1, 1}},
		{"by free space", nodes("", 100, 200, 300, 400), 1, []float64{1, 2, 3, 4}},
		{"a vast claim", nodes("", 100, 100, 100, math.MaxInt64), 1, []float64{1, 1, 1, 2}},
		{"half claim vast disks", nodes("", 100, 100, 1<<60, 1<<60), 1, []float64{1, 1, 2, 2}},
		{"zones before space", nodes("abbb", 1, 100, 150, 200), 2, []float64{9, 2, 3, 4}},
		{"order ignores space and zone", nodes("aab", 1, 1000, 1000), 3, []float64{1, 1, 1}},
	} {
		const trials = 20000
		random := rand.New(rand.NewPCG(1, 2))
		counts := make([]map[Candidate]float64, c.n)
		for i := range counts {
			counts[i] = map[Candidate]float64{}
		}
		for range trials {
			for position, node := range Place(random, c.candidates, nil, c.n, 1) {
				counts[position][node]++
			}
		}
		var total float64
		for _, share := range c.shares {
			total += share
		}
		for position := range counts {
			for i, node := range c.candidates {
				p := c.shares[i] / total
				if got := counts[position][node] / trials; math.Abs(got-p) > 5*math.Sqrt(p*(1-p)/trials) {
					t.Errorf("%s: node %d took %.3f of position %d, want %.3f", c.name, i, got, position, p)
				}
			}
		}
	}
}
