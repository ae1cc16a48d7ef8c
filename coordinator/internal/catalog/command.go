package catalog

import "github.com/holdfast/holdfast/internal/api"

// Command is one entry of the log. Exactly one of its changes is set.
type Command struct {
	// ID, unless nil, makes the command take effect once, however often it is sent.
	ID *RequestID `msgpack:"id"`
	// Since is an index that the sender had seen applied before its first attempt.
	Since uint64 `msgpack:"since"`
	// Time is the sender's clock, in Unix nanoseconds.
	Time int64 `msgpack:"time"`
	// Refusal, unless nil, is the outcome, and the change is not made. It goes
	// through the log so that all attempts at one write end alike.
	Refusal *api.Error `msgpack:"refusal"`

	Put            *Put
	Delete         *Delete
	Copy           *Copy
	CreateBucket   *CreateBucket
	DeleteBucket   *DeleteBucket
	SetDedup       *SetDedup
	CreateUpload   *CreateUpload
	CompleteUpload *CompleteUpload
	AbortUpload    *AbortUpload

	QueueRound *QueueRound
	Pause      *Pause
	Spend      *Spend
	Settle     *Settle
	Renew      *Renew

	Lead       *Lead
	OpenLease  *OpenLease
	KeepLeases *KeepLeases
	Damage     *Damage
	Place      *Place
	Trashed    *Trashed
	Swept      *Swept
	Reconciled *Reconciled
	NoteBackup *NoteBackup

	Enrol     *Enrol
	Drain     *Drain
	Pardon    *Pardon
	Rebalance *Rebalance
	Promote   *Promote
	Issue     *Issue
	Revoke    *Revoke
	AddKey    *AddKey
	RevokeKey *RevokeKey
}

// change is what a command does. If it refuses, it has changed nothing.
type change interface {
	apply(s *State, r *Result) error
}

func pick[P interface {
	comparable
	change
}](p P) change {
	var none P
	if p == none {
		return nil
	}
	return p
}

func (c *Command) change() change {
	for _, ch := range [...]change{
		pick(c.Put), pick(c.Delete), pick(c.Copy), pick(c.CreateBucket), pick(c.DeleteBucket), pick(c.SetDedup),
		pick(c.CreateUpload), pick(c.CompleteUpload), pick(c.AbortUpload),
		pick(c.QueueRound), pick(c.Pause), pick(c.Spend), pick(c.Settle), pick(c.Renew),
		pick(c.Lead), pick(c.OpenLease), pick(c.KeepLeases), pick(c.Damage), pick(c.Place),
		pick(c.Trashed), pick(c.Swept), pick(c.Reconciled), pick(c.NoteBackup),
		pick(c.Enrol), pick(c.Drain), pick(c.Pardon), pick(c.Rebalance), pick(c.Promote),
		pick(c.Issue), pick(c.Revoke), pick(c.AddKey), pick(c.RevokeKey),
	} {
		if ch != nil {
			return ch
		}
	}
	return nil
}

// Result is the outcome of a command.
type Result struct {
	// Index and Time are those of the entry that took effect. They are the
	// revision and time of whatever it wrote.
	Index   uint64     `msgpack:"i"`
	Time    int64      `msgpack:"t"`
	Refusal *api.Error `msgpack:"r"`
	// Number is the lease or round that was made, or a count.
	Number uint64 `msgpack:"n"`
	// Object is the outcome of a write, with only its size, CRC and ETag.
	Object *Object `msgpack:"o"`
	// Batch is the outcome of a Spend. It never leaves the leader.
	Batch *Batch `msgpack:"-"`
}

// Err returns the refusal, if there is one.
func (r Result) Err() error {
	if r.Refusal == nil {
		return nil
	}
	return r.Refusal
}

// Apply runs the command of the entry at index. The catalog takes over all that
// the command points to.
func (s *State) Apply(index uint64, c *Command) Result {
	s.Index = index
	r := Result{Index: index, Time: c.Time}
	if c.ID != nil {
		if known, ok := s.Outcome(*c.ID); ok {
			return known
		}
		// Running a forgotten put again would bring back chunks that are released.
		if c.Since < s.Forgotten {
			r.Refusal = api.Unavailable.Errorf("the request is too old to tell whether it took effect")
			return r
		}
	}
	if ch := c.change(); c.Refusal != nil {
		r.Refusal = c.Refusal
	} else if ch == nil {
		r.Refusal = api.Invalid.Errorf("the command is empty")
	} else if err := ch.apply(s, &r); err != nil {
		r.Refusal = api.Refusal(err)
	}
	// Unavailable asks for another attempt. Any other refusal is final, so that
	// a late duplicate cannot succeed after the caller has heard no.
	if c.ID != nil && (r.Refusal == nil || r.Refusal.Code != api.Unavailable) {
		s.remember(&request{*c.ID, r})
	}
	return r
}
