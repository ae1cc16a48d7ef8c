package schema_test

import (
	"encoding/json"
	"fmt"
	"log"

	"github.com/holdfast/holdfast/client/schema"
)

// A report is what "holdfast audit --json" prints.
func ExampleReport() {
	const printed = `{"round": 7, "findings": [{"node": "n3", "verdict": "wrong", "objects": ["photos/a.jpg"]}]}`
	var report schema.Report
	if err := json.Unmarshal([]byte(printed), &report); err != nil {
		log.Fatal(err)
	}
	fmt.Println("clean:", report.Clean())
	for _, f := range report.Findings {
		fmt.Println(f.Node, "is", f.Verdict, "on", f.Objects)
	}
	// Output:
	// clean: false
	// n3 is wrong on [photos/a.jpg]
}
