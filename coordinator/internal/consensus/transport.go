package consensus

import (
	"errors"
	"io"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/raft"

	"github.com/holdfast/holdfast/coordinator/internal/wait"
)

const (
	callTimeout = 5 * time.Second
	pooledConns = 3
	// sitOut is for how many election timeouts a failed append bars a candidate.
	sitOut = 6
)

var (
	errAbstaining  = errors.New("this coordinator started empty, and takes no part in elections until it has caught up")
	errFailingDisk = errors.New("this coordinator does not stand for election, since it could not write its log just now")
)

// transport is Raft's own, with three changes: it names the coordinator that it
// dials, keeps one that started empty or cannot write out of elections, and tries
// again where Raft would back off for long.
type transport struct {
	*raft.NetworkTransport
	stream *stream
	log    *Log
	calls  chan raft.RPC
}

func newTransport(l *Log, address string, logger hclog.Logger) *transport {
	s := newStream(l, address)
	config := &raft.NetworkTransportConfig{Stream: s, Logger: logger, MaxPool: pooledConns, Timeout: callTimeout}
	return &transport{NetworkTransport: raft.NewNetworkTransportWithConfig(config), stream: s, log: l, calls: make(chan raft.RPC)}
}

func (t *transport) Consumer() <-chan raft.RPC { return t.calls }

// screen passes incoming calls on to Raft, but for votes while abstaining.
func (t *transport) screen() {
	for {
		select {
		case call := <-t.NetworkTransport.Consumer():
			switch call.Command.(type) {
			case *raft.RequestVoteRequest, *raft.RequestPreVoteRequest, *raft.TimeoutNowRequest:
				if !t.log.disk.whole.Load() {
					call.Respond(nil, errAbstaining)
					continue
				}
			}
			select {
			case t.calls <- call:
			case <-t.log.ctx.Done():
			}
		case <-t.log.ctx.Done():
			return
		}
	}
}

func named(id raft.ServerID, address raft.ServerAddress) raft.ServerAddress {
	return raft.ServerAddress(id) + "@" + address
}

// canvass makes an election's call. Pooled connections may all date from before
// the peer's restart, and each would cost the election a round.
func (t *transport) canvass(call func() error) (err error) {
	if !t.log.disk.whole.Load() {
		return errAbstaining
	}
	// A leader whose disk is full steps down with a log as long as any, and would
	// often win again.
	if failed := t.log.disk.failed.Load(); failed != nil && time.Since(*failed) < sitOut*t.log.cfg.ElectionTimeout {
		return errFailingDisk
	}
	for tries, started := 0, time.Now(); tries <= pooledConns && time.Since(started) < 100*time.Millisecond; tries++ {
		if err = call(); err == nil {
			break
		}
	}
	return err
}

func (t *transport) RequestVote(id raft.ServerID, at raft.ServerAddress, req *raft.RequestVoteRequest, resp *raft.RequestVoteResponse) error {
	return t.canvass(func() error { return t.NetworkTransport.RequestVote(id, named(id, at), req, resp) })
}

func (t *transport) RequestPreVote(id raft.ServerID, at raft.ServerAddress, req *raft.RequestPreVoteRequest, resp *raft.RequestPreVoteResponse) error {
	return t.canvass(func() error { return t.NetworkTransport.RequestPreVote(id, named(id, at), req, resp) })
}

func (t *transport) TimeoutNow(id raft.ServerID, at raft.ServerAddress, req *raft.TimeoutNowRequest, resp *raft.TimeoutNowResponse) error {
	return t.canvass(func() error { return t.NetworkTransport.TimeoutNow(id, named(id, at), req, resp) })
}

// AppendEntries keeps trying a follower that is down. After some failures Raft
// would leave it alone for ten seconds, even once it is back and needed.
func (t *transport) AppendEntries(id raft.ServerID, at raft.ServerAddress, req *raft.AppendEntriesRequest, resp *raft.AppendEntriesResponse) error {
	for {
		err := t.NetworkTransport.AppendEntries(id, named(id, at), req, resp)
		heartbeat := req.PrevLogEntry == 0 && len(req.Entries) == 0
		if err == nil || heartbeat || !t.log.leads(req.Term, id, at) || !wait.For(t.log.ctx, 100*time.Millisecond) {
			return err
		}
	}
}

func (t *transport) AppendEntriesPipeline(id raft.ServerID, at raft.ServerAddress) (raft.AppendPipeline, error) {
	return t.NetworkTransport.AppendEntriesPipeline(id, named(id, at))
}

func (t *transport) InstallSnapshot(id raft.ServerID, at raft.ServerAddress, req *raft.InstallSnapshotRequest, resp *raft.InstallSnapshotResponse, data io.Reader) error {
	return t.log.installs.during(func() error { return t.NetworkTransport.InstallSnapshot(id, named(id, at), req, resp, data) })
}
