// Holdfast stores objects on nodes that it does not trust, and audits them.
// "holdfast help" lists its commands.
package main

import (
	"os"

	"github.com/holdfast/holdfast/internal/commands"
)

func main() { os.Exit(commands.Main(os.Args[1:])) }
