package api

// Root starts every path, and holds the protocol's version.
const Root = "/v1/"

// Route is a call that is POSTed as JSON and answered as JSON.
type Route[Request, Reply any] struct{ name string }

// Path is where the route is served.
func (r Route[Request, Reply]) Path() string { return Root + r.name }

// The routes that are not JSON calls.
const (
	// PingPath answers a GET at once, with or without a leader.
	PingPath = Root + "ping"
	// DataPath takes a PUT of bytes and serves a GET of them.
	DataPath = Root + "data"
	// BackupPath serves a GET of an encrypted backup.
	BackupPath = Root + "backup"
)

// Header fields.
const (
	HeaderRequestID = "Holdfast-Request-Id" // the same in every attempt at one write
	HeaderRequest   = "Holdfast-Request"    // a packed PutRequest or GetRequest
	HeaderObject    = "Holdfast-Object"     // the packed Object of a get
	HeaderEnd       = "Holdfast-End"        // a packed PutEnd, in the trailer if the body is streamed
	HeaderSHA256    = "Holdfast-Sha256"     // of a backup, in hex
	HeaderLeader    = "Holdfast-Leader"     // the leader's address, on every reply
)

// None is the request or reply that says nothing.
type None struct{}

// Name is the request that names one thing.
type Name struct {
	Name string `json:"name"`
}
