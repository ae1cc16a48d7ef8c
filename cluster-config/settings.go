package clusterconfig

import "time"

// Settings is how coordinators run the cluster, and should be the same on all
// of them. The JSON names are also the keys in a config, as in audit.every.
type Settings struct {
	Stripe       Stripe       `json:"stripe"`
	Audit        Audit        `json:"audit"`
	Repair       Repair       `json:"repair"`
	Reclaim      Reclaim      `json:"reclaim"`
	Backup       Backup       `json:"backup"`
	Webhook      Webhook      `json:"webhook"`
	Catalog      Catalog      `json:"catalog"`
	Clients      Clients      `json:"clients"`
	Certificates Certificates `json:"certificates"`
}

// Stripe is the shape of new stripes. Each is K+M chunks on as many nodes, and
// any K give it back.
type Stripe struct {
	K int `json:"k"` // chunks of data
	M int `json:"m"` // chunks of redundancy; may be 0
}

// Audit sets the pace of rounds, and the kind of token that new stripes get.
type Audit struct {
	Every    time.Duration `json:"every"`    // between the starts of scheduled rounds; 0 is off
	Protocol string        `json:"protocol"` // "parity", "each" or "sum"
	Family   string        `json:"family"`   // of the hash: "polynomial" or "karp-rabin"
	R        int           `json:"r"`        // the wrong answers that a parity token can locate
	E        int           `json:"e"`        // the silent nodes that it bears meanwhile
	Rate     int64         `json:"rate"`     // bytes a second per node, for audits, renewal and repair; 0 is no cap
	Timeout  time.Duration `json:"timeout"`  // the part of a node's deadline that does not grow with the bytes
}

// Repair says when damaged stripes are rebuilt.
type Repair struct {
	Auto  bool          `json:"auto"`  // if false, damage waits until a repair is asked for
	Grace time.Duration `json:"grace"` // how long a node may be down before its chunks are rebuilt elsewhere
}

// Reclaim says when the nodes' space is given back.
type Reclaim struct {
	Every   time.Duration `json:"every"`   // between sweeps for chunks that belong to no stripe
	Trash   time.Duration `json:"trash"`   // the least time that a deleted chunk is kept
	Lease   time.Duration `json:"lease"`   // how long a coordinator may be out of touch before its unfinished writes fail
	Uploads time.Duration `json:"uploads"` // how long a multipart upload is kept after its last part
}

// Backup schedules backups of the catalog and the cluster's keys.
type Backup struct {
	Every     time.Duration `json:"every"`     // between backups; 0 is off
	Dir       string        `json:"dir"`       // the folder that they go to, on whichever coordinator leads
	Keep      int           `json:"keep"`      // how many of the newest stay there
	Recipient string        `json:"recipient"` // the age public key that all backups are encrypted to
}

// Webhook says where findings are posted.
type Webhook struct {
	URL string `json:"url"` // HTTP or HTTPS; "" is off
}

// Catalog bounds the catalog, which lives in memory, and tunes Raft.
type Catalog struct {
	MaxSize         int64         `json:"max_size"`         // the bytes of memory at which new objects are refused; 0 is no limit
	SnapshotEvery   int           `json:"snapshot_every"`   // the fewest log entries between snapshots
	ElectionTimeout time.Duration `json:"election_timeout"` // how long the leader may be silent before an election
}

// Clients bounds what one client may ask of a coordinator.
type Clients struct {
	Rate int `json:"rate"` // requests a second per credential; 0 is no cap
}

// Certificates governs the certificates that coordinators issue and renew.
type Certificates struct {
	Lifetime time.Duration `json:"lifetime"` // renewal is due in its last third
}
