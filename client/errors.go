package client

import (
	"fmt"

	"github.com/holdfast/holdfast/internal/api"
)

// Errors to test for with errors.Is.
var (
	ErrInvalid         = error(api.Invalid)         // a malformed request, or one past a limit
	ErrDenied          = error(api.Denied)          // the credential does not allow it
	ErrNoBucket        = error(api.NoBucket)        // the bucket does not exist
	ErrNoObject        = error(api.NoObject)        // the object does not exist
	ErrNoUpload        = error(api.NoUpload)        // the multipart upload does not exist
	ErrExists          = error(api.Exists)          // the bucket exists already
	ErrNotEmpty        = error(api.NotEmpty)        // the bucket holds objects
	ErrConditionFailed = error(api.ConditionFailed) // a Condition or revision did not hold
	ErrBadPart         = error(api.BadPart)         // a part to complete is absent or has changed
	ErrBadRange        = error(api.BadRange)        // the range starts past the object's end
	ErrBadChecksum     = error(api.BadChecksum)     // the bytes changed between the two ends
	ErrFull            = error(api.Full)            // the nodes or the catalog have no room
	ErrTooFewNodes     = error(api.TooFewNodes)     // not enough nodes are up to take a stripe
	ErrUnreadable      = error(api.Unreadable)      // too many chunks are bad or out of reach
	ErrSlowDown        = error(api.SlowDown)        // the credential stayed past clients.rate for 30 s
	ErrUnavailable     = error(api.Unavailable)     // no leader was reached; a write may have happened
)

// describe puts the call and its subject in front of an error.
func describe(verb, name string, err error) error {
	switch {
	case err == nil:
		return nil
	case name == "":
		return fmt.Errorf("%s: %w", verb, err)
	}
	return fmt.Errorf("%s %.1100s: %w", verb, name, err)
}
