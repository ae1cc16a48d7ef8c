package collusion_test

import (
	"fmt"

	"github.com/holdfast/holdfast/collusion"
)

func Example() {
	scheme := collusion.Scheme{Protocol: collusion.Parity, R: 1, E: 2}
	key := collusion.NewKey([]byte("the cluster's secret master key"), [16]byte{1})

	// While the stripe is written: pick a random point, and fingerprint each chunk there.
	token := scheme.Mint(key, 0x9e3779b97f4a7c15, []uint64{11, 22, 33, 44, 55, 66})

	// Later: record the token as spent, send its point to the nodes, and judge.
	answers := []collusion.Answer{{Value: 11}, {Value: 99}, {Value: 33}, {Absent: collusion.Silent}, {Value: 55}, {Value: 66}}
	fmt.Printf("%v\n", scheme.Judge(key, token, answers))

	// With too many liars the token accuses no one, and the chunks must be read back.
	answers[0].Value, answers[2].Value = 98, 97
	fmt.Printf("%v\n", scheme.Judge(key, token, answers))
	// Output:
	// [ok wrong ok silent ok ok]
	// [unverified unverified unverified silent unverified unverified]
}

func ExampleTally() {
	verdicts := []collusion.Verdict{collusion.Wrong, collusion.Wrong, collusion.OK}
	var tally collusion.Tally
	for range 3 {
		tally.Add([]string{"n1", "n2", "n4"}, verdicts)
		tally.Add([]string{"n3", "n2", "n4"}, verdicts)
	}
	fmt.Printf("%+v\n", tally.Groups())
	// Output: [{Nodes:[n1 n2 n3] Stripes:6}]
}

func ExampleRecord_After() {
	var record collusion.Record
	for round := range uint64(3) {
		record = record.After(collusion.Evidence{Round: round + 1, OK: 90, Wrong: 10})
		fmt.Printf("%s: %s\n", record.Standing, record.Reason)
	}
	// Output:
	// suspect: In round 1 it gave 10 wrong answers; 3 more clean rounds will clear it.
	// suspect: In round 2 it gave 10 wrong answers; 3 more clean rounds will clear it.
	// excluded: In 3 of its last 3 rounds it gave 30 wrong answers.
}
