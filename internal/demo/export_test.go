package demo

import "github.com/holdfast/holdfast/internal/harness"

func (o Options) Meddling(meddle func(*harness.Cluster) error) Options {
	o.meddle = meddle
	return o
}
