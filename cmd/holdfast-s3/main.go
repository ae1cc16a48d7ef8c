// Command holdfast-s3 serves a holdfast cluster to S3 clients.
package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"

	"github.com/holdfast/holdfast/internal/gc"
	"github.com/holdfast/holdfast/internal/s3/command"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal ends the process at once
	gc.Tune(ctx, gc.Default)
	os.Exit(command.Run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}
