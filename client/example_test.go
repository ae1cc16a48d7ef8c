package client_test

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/local"
)

// cluster starts what "holdfast dev" does, and returns its client.toml.
func cluster() (config string, stop func()) {
	dir, err := os.MkdirTemp("", "holdfast-example-")
	if err != nil {
		log.Fatal(err)
	}
	c, err := local.Start(context.Background(), dir, local.Options{Coordinators: 1, Nodes: 6})
	if err != nil {
		log.Fatal(err)
	}
	return c.ClientConfig(), func() { c.Close(); os.RemoveAll(dir) }
}

func Example() {
	config, stop := cluster()
	defer stop()
	ctx := context.Background()
	c, err := client.Open(config)
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	once := client.PutOptions{If: client.Condition{Absent: true}}
	if _, err := c.Put(ctx, "notes/today.txt", strings.NewReader("hold fast\n"), once); err != nil {
		log.Fatal(err)
	}
	_, err = c.Put(ctx, "notes/today.txt", strings.NewReader("let go\n"), once)
	fmt.Println("second put refused:", errors.Is(err, client.ErrConditionFailed))

	r, err := c.Get(ctx, "notes/today.txt", client.GetOptions{Offset: 5})
	if err != nil {
		log.Fatal(err)
	}
	defer r.Close()
	if _, err := io.Copy(os.Stdout, r); err != nil {
		log.Fatal(err)
	}

	report, err := c.Audit(ctx, "notes")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("stripes:", report.Stripes, "clean:", report.Clean())
	// Output:
	// second put refused: true
	// fast
	// stripes: 1 clean: true
}

func ExampleClient_List() {
	config, stop := cluster()
	defer stop()
	ctx := context.Background()
	c, err := client.Open(config)
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()
	for _, key := range []string{"2025/a.jpg", "2025/b.jpg", "cover.jpg", "index.txt"} {
		if _, err := c.Put(ctx, "photos/"+key, strings.NewReader(key), client.PutOptions{}); err != nil {
			log.Fatal(err)
		}
	}

	opts := client.ListOptions{Delimiter: "/", Limit: 2}
	for more := true; more; {
		page, err := c.List(ctx, "photos", opts)
		if err != nil {
			log.Fatal(err)
		}
		for _, prefix := range page.Prefixes {
			fmt.Println("folder", prefix)
		}
		for _, o := range page.Objects {
			fmt.Println(o.Name, o.Size)
		}
		opts.After, more = page.Next, page.Next != ""
	}
	// Output:
	// folder 2025/
	// photos/cover.jpg 9
	// photos/index.txt 9
}
