package node_test

import (
	"fmt"
	"log"
	"os"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/internal/local/site"
	"github.com/holdfast/holdfast/node"
)

func ExampleStart() {
	// This stands in for a folder that "holdfast init" has written.
	dir, err := os.MkdirTemp("", "holdfast-example-")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)
	folder, err := site.Open(dir, site.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Release()

	cfg, err := clusterconfig.LoadNode(folder.Config("n1"))
	if err != nil {
		log.Fatal(err)
	}
	running, err := node.Start(cfg, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(cfg.Name, "stopped with error:", running.Close())
	// Output: n1 stopped with error: <nil>
}
