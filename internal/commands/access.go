package commands

import (
	"cmp"
	"strings"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
)

// access is what a client or an access key may do.
type access struct {
	role    string
	buckets []string
}

func accessFlags(cmd *cobra.Command) *access {
	a := new(access)
	cmd.Flags().StringVar(&a.role, "role", "", "its `ROLE`: read, write or admin")
	cmd.Flags().StringSliceVar(&a.buckets, "bucket", nil, "limit it to this `BUCKET`; may be repeated (default all)")
	return a
}

func (a *access) check(cmd *cobra.Command, name string) error {
	_, badRole := identity.ParseRole(a.role)
	errs := []error{identity.CheckName(name), require(cmd, "role"), badRole}
	if cmd.Flag("bucket").Changed && len(a.buckets) == 0 {
		errs = append(errs, api.CheckBucket("")) // an unset variable must not grant every bucket
	}
	for _, b := range a.buckets {
		errs = append(errs, api.CheckBucket(b))
	}
	return misuse(errs...)
}

func bucketsText(buckets []string) string { return cmp.Or(strings.Join(buckets, ", "), "every bucket") }
