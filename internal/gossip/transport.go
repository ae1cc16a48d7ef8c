package gossip

import (
	"cmp"
	"context"
	"fmt"
	"log"
	"log/slog"
	"net"
	"net/netip"
	"slices"
	"strconv"
	"sync"
	"time"

	"github.com/hashicorp/memberlist"

	"github.com/holdfast/holdfast/internal/throttle"
)

const (
	maxInbound = 128
	// What one address sends past these rates is dropped. The bursts have room for
	// a large cluster that starts on one machine.
	packetsPerSecond, packetBurst = 5000, 10000
	streamsPerSecond, streamBurst = 200, 2000
)

// transport is memberlist's own, with two things added: all that arrives goes
// through the screen, and streams end with ctx, so that no seed holds up Close.
type transport struct {
	inner      *memberlist.NetTransport
	advertised netip.AddrPort
	screen     screen
	ctx        context.Context

	packets chan *memberlist.Packet
	streams chan net.Conn
	inbound chan struct{} // one per open inbound stream
	done    chan struct{}
	pump    sync.WaitGroup
}

func listen(ctx context.Context, c Config, log *slog.Logger, detail *log.Logger) (*transport, error) {
	bind, err := resolveAddress(ctx, c.Listen)
	if err != nil {
		return nil, fmt.Errorf("listen on %s: %w", c.Listen, err)
	}
	advertised := bind
	if c.Advertise != "" && c.Advertise != c.Listen {
		if advertised, err = resolveAddress(ctx, c.Advertise); err != nil {
			return nil, fmt.Errorf("advertise %s: %w", c.Advertise, err)
		}
	}
	if advertised.Addr().IsUnspecified() {
		return nil, fmt.Errorf("others cannot reach the wildcard %s; set gossip.advertise", advertised)
	}
	if advertised.Addr().IsLoopback() && !bind.Addr().IsLoopback() {
		log.Warn("gossip.advertise leads to loopback, which other machines cannot reach; set it to this machine's IP address",
			"advertise", c.Advertise, "resolved", advertised)
	}
	t := &transport{
		ctx:     ctx,
		packets: make(chan *memberlist.Packet),
		streams: make(chan net.Conn),
		inbound: make(chan struct{}, maxInbound),
		done:    make(chan struct{}),
	}
	if t.screen, err = newScreen(c.Key); err != nil {
		return nil, err
	}
	config := &memberlist.NetTransportConfig{BindAddrs: []string{bind.Addr().String()}, BindPort: int(bind.Port()), Logger: detail}
	// A TCP port that the system picked may be taken for UDP.
	for range 10 {
		if t.inner, err = memberlist.NewNetTransport(config); err == nil || bind.Port() != 0 {
			break
		}
	}
	if err != nil {
		return nil, err
	}
	t.advertised = netip.AddrPortFrom(advertised.Addr(), cmp.Or(advertised.Port(), uint16(t.inner.GetAutoBindPort())))
	t.pump.Go(t.forward)
	return t, nil
}

func resolveAddress(ctx context.Context, address string) (netip.AddrPort, error) {
	host, portText, err := net.SplitHostPort(address)
	if err != nil {
		return netip.AddrPort{}, err
	}
	port, err := strconv.ParseUint(portText, 10, 16)
	if err != nil {
		return netip.AddrPort{}, err
	}
	ips, err := resolve(ctx, cmp.Or(host, "0.0.0.0"))
	if err != nil {
		return netip.AddrPort{}, err
	}
	return netip.AddrPortFrom(ips[0], uint16(port)), nil
}

// resolve returns at least one address: loopback last, and otherwise IPv4 first.
func resolve(ctx context.Context, host string) ([]netip.Addr, error) {
	ctx, cancel := context.WithTimeout(ctx, 2*streamTimeout)
	defer cancel()
	ips, err := net.DefaultResolver.LookupNetIP(ctx, "ip", host)
	if err != nil {
		return nil, err
	}
	for i, ip := range ips {
		ips[i] = ip.Unmap()
	}
	rank := func(ip netip.Addr) int {
		if ip.IsLoopback() || ip.IsLinkLocalUnicast() {
			return 128 + ip.BitLen()
		}
		return ip.BitLen()
	}
	slices.SortStableFunc(ips, func(a, b netip.Addr) int { return rank(a) - rank(b) })
	return ips, nil
}

// forward runs until Shutdown. memberlist keeps receiving until that returns.
func (t *transport) forward() {
	packets, streams := throttle.BySource(packetsPerSecond, packetBurst), throttle.BySource(streamsPerSecond, streamBurst)
	for {
		select {
		case <-t.done:
			return
		case p := <-t.inner.PacketCh():
			// The screen comes first, so that no stranger can use up a member's share.
			if t.screen.packet(p.Buf) && packets.Allow(p.From) {
				select {
				case t.packets <- p:
				case <-t.ctx.Done():
				}
			}
		case conn := <-t.inner.StreamCh():
			if !streams.Allow(conn.RemoteAddr()) {
				conn.Close()
				continue
			}
			select {
			case t.inbound <- struct{}{}:
				s := t.wrap(conn, func() { <-t.inbound })
				select {
				case t.streams <- s:
				case <-t.ctx.Done():
					s.Close()
				}
			default:
				conn.Close()
			}
		}
	}
}

func (t *transport) PacketCh() <-chan *memberlist.Packet { return t.packets }
func (t *transport) StreamCh() <-chan net.Conn           { return t.streams }

func (t *transport) FinalAdvertiseAddr(string, int) (net.IP, int, error) {
	return t.advertised.Addr().AsSlice(), int(t.advertised.Port()), nil
}

func (t *transport) WriteTo(b []byte, address string) (time.Time, error) {
	return t.inner.WriteTo(b, address)
}

func (t *transport) DialTimeout(address string, timeout time.Duration) (net.Conn, error) {
	conn, err := (&net.Dialer{Timeout: timeout}).DialContext(t.ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	return t.wrap(conn, func() {}), nil
}

func (t *transport) Shutdown() error {
	err := t.inner.Shutdown()
	close(t.done)
	t.pump.Wait()
	return err
}

func (t *transport) wrap(conn net.Conn, release func()) *stream {
	stop := context.AfterFunc(t.ctx, func() { conn.Close() })
	return &stream{Conn: conn, screen: t.screen, release: sync.OnceFunc(func() {
		stop()
		release()
	})}
}

// stream lets through only whole messages that passed the screen.
type stream struct {
	net.Conn
	screen  screen
	unread  []byte
	release func()
}

func (s *stream) Read(p []byte) (n int, err error) {
	if len(s.unread) == 0 {
		if s.unread, err = s.screen.frame(s.Conn); err != nil {
			return 0, err
		}
	}
	n = copy(p, s.unread)
	s.unread = s.unread[n:]
	return n, nil
}

func (s *stream) Close() error {
	s.release()
	return s.Conn.Close()
}
