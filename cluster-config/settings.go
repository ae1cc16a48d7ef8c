package clusterconfig

import "time"

// Settings is how coordinators run the cluster. The JSON names are also the
// keys in a config file, as in audit.every.
type Settings struct {
	Stripe       Stripe       `json:"stripe"`
	Audit        Audit        `json:"audit"`
	Repair       Repair       `json:"repair"`
	Reclaim      Reclaim      `json:"reclaim"`
	Backup       Backup       `json:"backup"`
	Webhook      Webhook      `json:"webhook"`
	Catalog      Catalog      `json:"catalog"`
	Certificates Certificates `json:"certificates"`
}

// Stripe is the shape of new stripes.
type Stripe struct {
	K int `json:"k"` // chunks of data
	M int `json:"m"` // chunks of redundancy
}

// Audit sets the pace of rounds, and the tokens of new stripes.
type Audit struct {
	Every    time.Duration `json:"every"`    // between rounds; 0 is off
	Protocol string        `json:"protocol"` // parity, each or sum
	Family   string        `json:"family"`   // polynomial or karp-rabin
	R        int           `json:"r"`        // wrong answers that a token can locate
	E        int           `json:"e"`        // silent nodes that it bears meanwhile
	Rate     int64         `json:"rate"`     // bytes a second per node; 0 is no cap
	Timeout  time.Duration `json:"timeout"`  // the part of a deadline that does not grow with bytes
}

// Repair says when damaged stripes are rebuilt.
type Repair struct {
	Auto  bool          `json:"auto"`  // without being asked
	Grace time.Duration `json:"grace"` // how long a node may be silent before its chunks move
}

// Reclaim says when space is given back.
type Reclaim struct {
	Every   time.Duration `json:"every"`   // between sweeps for orphaned chunks
	Trash   time.Duration `json:"trash"`   // how long a deleted chunk is kept
	Lease   time.Duration `json:"lease"`   // how long a stalled write protects its chunks
	Uploads time.Duration `json:"uploads"` // how long an abandoned multipart upload is kept
}

// Backup schedules backups of the catalog and the keys.
type Backup struct {
	Every     time.Duration `json:"every"` // 0 is off
	Dir       string        `json:"dir"`
	Keep      int           `json:"keep"`      // how many of the newest
	Recipient string        `json:"recipient"` // the age public key that they are encrypted to
}

// Webhook says where findings are posted.
type Webhook struct {
	URL string `json:"url"` // "" is off
}

// Catalog bounds the catalog and tunes Raft.
type Catalog struct {
	MaxSize         int64         `json:"max_size"`       // bytes of memory; 0 is no limit
	SnapshotEvery   int           `json:"snapshot_every"` // log entries
	ElectionTimeout time.Duration `json:"election_timeout"`
}

// Certificates governs the certificates that coordinators issue and renew.
type Certificates struct {
	Lifetime time.Duration `json:"lifetime"`
}
