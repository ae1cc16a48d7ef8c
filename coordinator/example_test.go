package coordinator_test

import (
	"fmt"
	"log"
	"os"

	clusterconfig "github.com/holdfast/holdfast/cluster-config"
	"github.com/holdfast/holdfast/coordinator"
	"github.com/holdfast/holdfast/internal/local/site"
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

	cfg, err := clusterconfig.LoadCoordinator(folder.Config("c1"))
	if err != nil {
		log.Fatal(err)
	}
	running, err := coordinator.Start(cfg, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(cfg.Name, "stopped with error:", running.Close())
	// Output: c1 stopped with error: <nil>
}
