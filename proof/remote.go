package proof

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/holdfast/holdfast/proof/internal/wire"
)

// Remote says how a verifier reaches its prover.
type Remote struct {
	// Dial connects to the prover. The verifier closes the connection, and that
	// must interrupt any read or write.
	Dial func(context.Context) (io.ReadWriteCloser, error)

	// Timeout is how long the prover may stay silent, beyond one second for each
	// MiB that it has been asked to go through. Zero means two minutes.
	Timeout time.Duration

	// Banner, if set, receives any text that came before the prover's greeting,
	// such as a login banner. The text is untrusted, and otherwise ignored.
	Banner func(text string)
}

func (r Remote) open(ctx context.Context, role wire.Role) (*wire.Link, error) {
	conn, err := r.Dial(ctx)
	if err != nil {
		return nil, err
	}
	link, banner, err := wire.Open(ctx, conn, role, cmp.Or(r.Timeout, 2*time.Minute))
	if banner != "" && r.Banner != nil {
		r.Banner(banner)
	}
	return link, err
}
