package main

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/local/site"
	"github.com/holdfast/holdfast/internal/socket"
	"github.com/holdfast/holdfast/sharding"
)

// A relay does only what no put or get can avoid: two legs of TLS over loopback, and
// between them the coordinator's work on the bytes of a 4+2 stripe. It runs in this
// process, with no HTTP, no catalog and no disk.
type relay struct {
	id    *identity.Identity
	codec *sharding.Codec
	// chunk is one object as a stripe of a single chunk, and decoder opens it.
	chunk      []byte
	decoder    *sharding.Decoder
	rows, size int64
	coded      int64 // the bytes in all chunks at 4+2
}

// A way turns an object, as it arrives, into so many bytes.
type way struct {
	row     string
	object  []byte
	forward func(to io.Writer, from io.Reader) error
	gives   int64
}

// A lane is one worker's two legs.
type lane struct{ source, in, out, sink *tls.Conn }

func (b *speed) relays(ctx context.Context, c *cluster, l load) error {
	ctx, closeLegs := context.WithCancel(ctx)
	defer closeLegs()
	r, err := newRelay(c, l.object(0))
	if err != nil {
		return err
	}
	lanes := make([]lane, l.workers)
	for i := range lanes {
		if lanes[i].source, lanes[i].in, err = r.leg(ctx); err != nil {
			return err
		}
		if lanes[i].out, lanes[i].sink, err = r.leg(ctx); err != nil {
			return err
		}
	}
	for _, w := range []way{{"put-large", l.object(0), r.seal, r.coded}, {"get-large-cached", r.chunk, r.open, r.size}} {
		if !b.table.wants(w.row) {
			continue
		}
		err := b.transfer(contender{name: bareRelay, processes: processes{loadGroup: {os.Getpid()}}}, w.row, l, func() error {
			return each(ctx, l.objects, l.workers, func(_ context.Context, worker, _ int) error { return lanes[worker].pass(w) })
		})
		if err != nil {
			return err
		}
	}
	return nil
}

func newCodec(k, m int) (*sharding.Codec, sharding.Layout, error) {
	layout, err := sharding.NewLayout(k, m)
	if err != nil {
		return nil, layout, err
	}
	codec, err := sharding.NewCodec(randomBytes(32), layout)
	return codec, layout, err
}

func newRelay(c *cluster, object []byte) (*relay, error) {
	m, err := c.Member(c.Coordinators()[0])
	if err != nil {
		return nil, err
	}
	r := new(relay)
	if r.id, err = identity.Load(m.TLS.CA, m.TLS.Cert, m.TLS.Key); err != nil {
		return nil, err
	}
	var wide sharding.Layout
	if r.codec, wide, err = newCodec(4, 2); err != nil {
		return nil, err
	}
	single, layout, err := newCodec(1, 0)
	if err != nil {
		return nil, err
	}
	enc, size := single.Encode(bytes.NewReader(object)), int64(len(object))
	r.chunk, r.decoder, r.rows, r.size = make([]byte, 0, layout.ChunkSize(size)), single.Decode(enc.ID(), size), layout.Rows(size), size
	r.coded = int64(wide.Chunks()) * wide.ChunkSize(size)
	return r, eachBlock(enc, func(block []byte) error {
		r.chunk = append(r.chunk, block...)
		return nil
	})
}

func eachBlock(enc *sharding.Encoder, use func(block []byte) error) error {
	for {
		row, err := enc.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		for _, block := range row.Blocks {
			if err := use(block); err != nil {
				return err
			}
		}
		row.Release()
	}
}

// seal codes, seals and hashes an object as a put does.
func (r *relay) seal(to io.Writer, from io.Reader) error {
	hash := fingerprint.New(fingerprint.Polynomial, firstLot()...)
	return eachBlock(r.codec.Encode(from), func(block []byte) error {
		_, _ = hash.Write(block)
		_, err := to.Write(block)
		return err
	})
}

// open checks and unseals an object as a get does.
func (r *relay) open(to io.Writer, from io.Reader) error {
	for row := range r.rows {
		block, err := r.decoder.ReadBlock(from, 0, row, nil)
		if err != nil {
			return err
		}
		if err := r.decoder.WriteRow(to, []*sharding.Block{block}, 0, r.size); err != nil {
			return err
		}
		block.Release()
	}
	return nil
}

// pass sends one object down the lane.
func (l lane) pass(w way) error {
	for _, end := range []*tls.Conn{l.source, l.in, l.out, l.sink} {
		_ = end.SetDeadline(time.Now().Add(time.Minute)) // or one that fails leaves the others waiting
	}
	var group errgroup.Group
	group.Go(func() error {
		return socket.Under(l.source).Corked(func() error {
			_, err := l.source.Write(w.object)
			return err
		})
	})
	group.Go(func() error {
		return socket.Under(l.out).Corked(func() error { return w.forward(l.out, io.LimitReader(l.in, int64(len(w.object)))) })
	})
	group.Go(func() error {
		_, err := io.CopyN(io.Discard, l.sink, w.gives)
		return err
	})
	return group.Wait()
}

// leg returns the ends of a new connection, which lasts as long as ctx.
func (r *relay) leg(ctx context.Context) (sender, receiver *tls.Conn, err error) {
	listener, err := new(net.ListenConfig).Listen(ctx, "tcp", site.Loopback(0))
	if err != nil {
		return nil, nil, err
	}
	defer listener.Close()
	dialed, err := new(net.Dialer).DialContext(ctx, "tcp", listener.Addr().String())
	if err != nil {
		return nil, nil, err
	}
	context.AfterFunc(ctx, func() { _ = dialed.Close() })
	accepted, err := listener.Accept()
	if err != nil {
		return nil, nil, err
	}
	context.AfterFunc(ctx, func() { _ = accepted.Close() })
	config := r.id.ClientTLS(identity.Coordinator, "")
	config.DynamicRecordSizingDisabled = true
	sender, receiver = tls.Client(socket.New(dialed), config), tls.Server(socket.New(accepted), r.id.ServerTLS(identity.Coordinator))
	var handshakes errgroup.Group
	handshakes.Go(sender.Handshake)
	handshakes.Go(receiver.Handshake)
	return sender, receiver, handshakes.Wait()
}
