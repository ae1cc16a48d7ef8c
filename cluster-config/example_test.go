package clusterconfig_test

import (
	"fmt"
	"log"
	"os"
	"path/filepath"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
)

func ExampleInit() {
	dir, err := os.MkdirTemp("", "holdfast-example-")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	err = clusterconfig.Init(dir, clusterconfig.Plan{
		Coordinators: []clusterconfig.Host{{Address: "a.example"}},
		Nodes:        []clusterconfig.Host{{Address: "a.example", Zone: "a"}, {Address: "b.example", Zone: "b"}},
		Set:          []string{"stripe.k=1", "stripe.m=1"},
	})
	if err != nil {
		log.Fatal(err)
	}
	node, err := clusterconfig.LoadNode(filepath.Join(dir, "n2", "config.toml"))
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(node.Name, node.Advertise, node.Zone)
	// Output: n2 b.example:7406 b
}
