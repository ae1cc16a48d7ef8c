package api

import (
	"encoding/json"
	"time"
)

// The routes that change the cluster itself.
var (
	// Repair mends what is known to be damaged, and replies when it is done.
	Repair = Route[RepairRequest, RepairReport]{"repair"}
	// Reclaim sweeps every node now, and replies when it is done.
	Reclaim = Route[ReclaimRequest, ReclaimReport]{"reclaim"}
	// Rebalance starts to even out the nodes; the status shows when it ends.
	Rebalance = Route[None, None]{"nodes/rebalance"}
	// Drain starts or stops emptying a node; the status shows its chunks go.
	Drain = Route[DrainRequest, None]{"nodes/drain"}
	// RemoveNode retires the name of a node that holds no chunks.
	RemoveNode = Route[Name, None]{"nodes/remove"}
	Pardon     = Route[Name, None]{"nodes/pardon"}

	// AddCoordinator makes a coordinator a member of the Raft group,
	// or changes a member's address or vote.
	AddCoordinator = Route[AddCoordinatorRequest, None]{"coordinators/add"}
	// RemoveCoordinator takes one out of the group, and retires its name.
	RemoveCoordinator = Route[Name, None]{"coordinators/remove"}

	// Issue makes a credential under a new name. The reply is a provision.Grant.
	Issue       = Route[IssueRequest, json.RawMessage]{"credentials/issue"}
	Credentials = Route[None, []Credential]{"credentials/list"}
	Revoke      = Route[RevokeRequest, None]{"credentials/revoke"}
	// Renew extends the caller's own certificate, and replies with its DER.
	Renew = Route[None, []byte]{"credentials/renew"}

	AddKey = Route[AccessKey, AccessKey]{"keys/add"}
	// Keys lists access keys without their secrets.
	Keys      = Route[None, []AccessKey]{"keys/list"}
	RevokeKey = Route[Name, None]{"keys/revoke"}
	// LookUpKey finds a key, with its secret, by its AccessKey.
	LookUpKey = Route[Name, AccessKey]{"keys/look-up"}

	// NoteBackup records that the backup taken just now is safely stored.
	NoteBackup = Route[None, None]{"backup/note"}
)

// RepairRequest asks for a repair.
type RepairRequest struct {
	// Now also rebuilds the chunks of nodes that are down but within their
	// grace, and after a restore stops waiting for such nodes.
	Now bool `json:"now,omitempty"`
}

// RepairReport is the outcome of a repair.
type RepairReport struct {
	// Repaired chunks have a new place; Bytes is their size.
	Repaired int64 `json:"repaired"`
	Bytes    int64 `json:"bytes"`
	// Failed chunks still need one, for the reasons in Errors (the first few).
	Failed int64    `json:"failed"`
	Errors []string `json:"errors"`
	// Waiting chunks are on nodes that are down and within their grace.
	Waiting int64 `json:"waiting"`
	// Lost names the objects that are beyond repair.
	Lost []string `json:"lost"`
}

// ReclaimRequest asks for a sweep.
type ReclaimRequest struct {
	// Force goes through with a mass deletion of orphans.
	Force bool `json:"force,omitempty"`
	// Unknown also trashes the unknown chunks of other epochs.
	Unknown bool `json:"unknown,omitempty"`
	// EmptyTrash deletes the trash without waiting for its grace.
	EmptyTrash bool `json:"empty_trash,omitempty"`
}

// ReclaimReport is the outcome of a sweep.
type ReclaimReport struct {
	Trashed int64 `json:"trashed"`
	// Revived chunks were live, and were taken back out of the trash.
	Revived int64  `json:"revived"`
	Unknown int64  `json:"unknown"`
	Halted  string `json:"halted,omitempty"`
	// Skipped nodes were down or failed.
	Skipped []string `json:"skipped"`
}

// DrainRequest starts or stops emptying a node.
type DrainRequest struct {
	Name   string `json:"name"`
	Cancel bool   `json:"cancel,omitempty"`
}

// AddCoordinatorRequest adds a coordinator to the Raft group. It gets its
// vote, unless NonVoter, once it is up and has caught up.
type AddCoordinatorRequest struct {
	Name     string `json:"name"`
	Address  string `json:"address"`
	NonVoter bool   `json:"non_voter,omitempty"`
}

// IssueRequest asks for a credential.
type IssueRequest struct {
	Name string `json:"name"`
	// Kind is "coordinator", "node" or "client".
	Kind string `json:"kind"`
	// Role ("read", "write" or "admin") and Buckets are for clients.
	Role    string   `json:"role,omitempty"`
	Buckets []string `json:"buckets,omitempty"`
}

// RevokeRequest retires a name.
type RevokeRequest struct {
	Name string `json:"name"`
	// Unlisted accepts a name that the catalog does not know, such as one that
	// was issued after the backup that it was restored from.
	Unlisted bool `json:"unlisted,omitempty"`
}

// Credential is a name that the cluster has issued or revoked. Those that
// init issued are listed once they are revoked.
type Credential struct {
	IssueRequest
	Issued  time.Time `json:"issued,omitzero"`
	Revoked bool      `json:"revoked"`
}

// AccessKey is a credential for the S3 gateway. AddKey fills in all but Name,
// Role and Buckets.
type AccessKey struct {
	Name      string    `json:"name"`
	Role      string    `json:"role"`
	Buckets   []string  `json:"buckets,omitempty"`
	AccessKey string    `json:"access_key,omitempty"`
	SecretKey string    `json:"secret_key,omitempty"`
	Created   time.Time `json:"created,omitzero"`
}
