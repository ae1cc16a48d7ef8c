package consensus

import (
	"context"
	"crypto/tls"
	"encoding/binary"
	"fmt"
	"net"
	"strings"
	"time"

	"github.com/hashicorp/raft"

	"github.com/holdfast/holdfast/coordinator/internal/port"
	"github.com/holdfast/holdfast/internal/identity"
)

// stream makes Raft's connections. After the handshake the caller sends its
// lineage, and the other end sends its own.
type stream struct {
	*port.Queue
	log    *Log
	ctx    context.Context // ends every connection
	cancel context.CancelFunc
}

// advertised is an address that is never resolved here.
type advertised string

func (advertised) Network() string  { return "tcp" }
func (a advertised) String() string { return string(a) }

func newStream(l *Log, address string) *stream {
	ctx, cancel := context.WithCancel(context.Background())
	return &stream{Queue: port.NewQueue(advertised(address)), log: l, ctx: ctx, cancel: cancel}
}

func (s *stream) Close() error {
	s.cancel()
	return s.Queue.Close()
}

// Dial takes a target of the form NAME@ADDRESS, so that no coordinator can be
// counted for another that had its address.
func (s *stream) Dial(target raft.ServerAddress, timeout time.Duration) (net.Conn, error) {
	name, address, _ := strings.Cut(string(target), "@")
	dialer := tls.Dialer{Config: s.log.id.ClientTLS(identity.Coordinator, name)}
	dialer.Config.NextProtos = []string{port.RaftProtocol}
	ctx, cancel := context.WithTimeout(s.ctx, min(timeout, 2*time.Second))
	defer cancel()
	secure, err := dialer.DialContext(ctx, "tcp", address)
	if err != nil {
		return nil, err
	}
	conn := s.own(secure)
	ours, theirs := s.log.disk.lineage.Load(), uint64(0)
	_ = conn.SetDeadline(time.Now().Add(timeout))
	if err = binary.Write(conn, binary.LittleEndian, ours); err == nil {
		err = binary.Read(conn, binary.LittleEndian, &theirs)
	}
	if err == nil && theirs != ours {
		err = fmt.Errorf("coordinator %s has a log from another restore or recovery; stop the older ones and empty their data directories", name)
	}
	if err != nil {
		conn.Close()
		return nil, err
	}
	return conn, conn.SetDeadline(time.Time{})
}

// AcceptRaft takes a connection that asked for Raft, if a coordinator made it.
func (l *Log) AcceptRaft(secure *tls.Conn) {
	state, s := secure.ConnectionState(), l.wire.stream
	conn := s.own(secure)
	_ = conn.SetDeadline(time.Now().Add(callTimeout))
	var theirs uint64
	peer, err := identity.Peer(&state)
	if err != nil || peer.Kind != identity.Coordinator || l.View().Revoked(peer.Name) || binary.Read(conn, binary.LittleEndian, &theirs) != nil {
		conn.Close()
		return
	}
	same := l.disk.adopt(theirs)
	if binary.Write(conn, binary.LittleEndian, l.disk.lineage.Load()) != nil || !same {
		conn.Close()
		return
	}
	_ = conn.SetDeadline(time.Time{})
	s.Offer(conn)
}

// own ties a connection to the life of the stream.
func (s *stream) own(conn net.Conn) net.Conn {
	return ownedConn{conn, context.AfterFunc(s.ctx, func() { conn.Close() })}
}

type ownedConn struct {
	net.Conn
	disown func() bool
}

func (c ownedConn) Close() error {
	c.disown()
	return c.Conn.Close()
}
