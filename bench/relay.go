package main

import (
	"bytes"
	"context"
	"crypto/tls"
	"errors"
	"io"
	"net"
	"os"

	"golang.org/x/sync/errgroup"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/local/site"
	"github.com/holdfast/holdfast/internal/socket"
	"github.com/holdfast/holdfast/sharding"
)

// A relay is the least that a put or a get must do: two legs of TLS over loopback,
// with the coordinator's work on the bytes between them. It runs in this process,
// with no HTTP, no catalog and no disk.
type relay struct {
	id    *identity.Identity
	codec *sharding.Codec
	// chunk is one object as a stripe of a single chunk, and decoder opens it.
	chunk      []byte
	decoder    *sharding.Decoder
	rows, size int64
}

func (b *speed) relays(ctx context.Context, c *cluster, l load) error {
	r, err := newRelay(c, l.object(0))
	if err != nil {
		return err
	}
	for _, way := range []struct {
		row     string
		object  []byte
		forward func(to io.Writer, from io.Reader) error
	}{{"put-large", l.object(0), r.seal}, {"get-large-cached", r.chunk, r.open}} {
		if !b.table.wants(way.row) {
			continue
		}
		err := b.transfer(contender{name: bareRelay, processes: processes{loadGroup: {os.Getpid()}}}, way.row, l, func() error {
			return each(ctx, l.objects, l.workers, func(ctx context.Context, _, _ int) error { return r.pass(ctx, way.object, way.forward) })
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
	if r.codec, _, err = newCodec(4, 2); err != nil {
		return nil, err
	}
	single, layout, err := newCodec(1, 0)
	if err != nil {
		return nil, err
	}
	enc, size := single.Encode(bytes.NewReader(object)), int64(len(object))
	r.chunk, r.decoder, r.rows, r.size = make([]byte, 0, layout.ChunkSize(size)), single.Decode(enc.ID(), size), layout.Rows(size), size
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
	points := make([]uint64, 32)
	for i := range points {
		points[i] = fingerprint.Polynomial.Draw()
	}
	hash := fingerprint.New(fingerprint.Polynomial, points...)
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

// pass sends an object over one leg, through forward, and over another.
func (r *relay) pass(ctx context.Context, object []byte, forward func(io.Writer, io.Reader) error) error {
	ctx, closeLegs := context.WithCancel(ctx)
	defer closeLegs()
	group, ctx := errgroup.WithContext(ctx)
	source, in, err := r.leg(ctx)
	if err != nil {
		return err
	}
	out, sink, err := r.leg(ctx)
	if err != nil {
		return err
	}
	group.Go(func() error {
		return send(source, func() error {
			_, err := source.Write(object)
			return err
		})
	})
	group.Go(func() error { return send(out, func() error { return forward(out, in) }) })
	group.Go(func() error {
		_, err := io.Copy(io.Discard, sink)
		return err
	})
	return group.Wait()
}

func send(conn *tls.Conn, write func() error) error {
	if err := conn.Handshake(); err != nil {
		return err
	}
	return errors.Join(socket.Under(conn).Corked(write), conn.CloseWrite())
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
	return tls.Client(socket.New(dialed), config), tls.Server(socket.New(accepted), r.id.ServerTLS(identity.Coordinator)), nil
}
