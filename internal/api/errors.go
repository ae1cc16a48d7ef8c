package api

import (
	"errors"
	"fmt"
	"net/http"
)

// Code says why a request was refused. Each code is itself an error, so that
// errors.Is(err, api.NoObject) matches any refusal with that code.
type Code string

// The reasons for a refusal.
const (
	Invalid         Code = "invalid"          // the request is malformed or past a limit
	Denied          Code = "denied"           // the caller's credential does not allow it
	NoBucket        Code = "no_bucket"        // the bucket does not exist
	NoObject        Code = "no_object"        // the object does not exist
	NoUpload        Code = "no_upload"        // the multipart upload does not exist
	NotFound        Code = "not_found"        // some other named thing does not exist
	Exists          Code = "exists"           // the name is taken
	NotEmpty        Code = "not_empty"        // the bucket or node still holds something
	ConditionFailed Code = "condition_failed" // the object is not what the caller expected
	BadPart         Code = "bad_part"         // a part to complete is absent or has changed
	BadRange        Code = "bad_range"        // the range starts past the object's end
	BadChecksum     Code = "bad_checksum"     // the bytes changed between the two ends
	Conflict        Code = "conflict"         // the cluster's state does not allow it
	Full            Code = "full"             // the nodes or the catalog have no room
	TooFewNodes     Code = "too_few_nodes"    // not enough nodes are up to take a stripe
	Unreadable      Code = "unreadable"       // fewer than k chunks of a stripe could be read
	Unavailable     Code = "unavailable"      // try again: a write may or may not have happened
	SlowDown        Code = "slow_down"        // the credential is past its rate; nothing was done
	Internal        Code = "internal"         // a fault of the coordinator itself
)

func (c Code) Error() string { return string(c) }

// Errorf returns a refusal with this code.
func (c Code) Errorf(format string, args ...any) *Error {
	return &Error{Code: c, Message: fmt.Sprintf(format, args...)}
}

// Status is the HTTP status that carries the code.
func (c Code) Status() int {
	switch c {
	case Invalid, BadPart, BadChecksum:
		return http.StatusBadRequest
	case Denied:
		return http.StatusForbidden
	case NoBucket, NoObject, NoUpload, NotFound:
		return http.StatusNotFound
	case Exists, NotEmpty, Conflict:
		return http.StatusConflict
	case ConditionFailed:
		return http.StatusPreconditionFailed
	case BadRange:
		return http.StatusRequestedRangeNotSatisfiable
	case SlowDown:
		return http.StatusTooManyRequests
	case Full:
		return http.StatusInsufficientStorage
	case Unreadable:
		return http.StatusBadGateway
	case Unavailable, TooFewNodes:
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}

// Error is a refusal, and the body of every reply that is not a success.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
}

func (e *Error) Error() string { return e.Message }

// Unwrap returns the code.
func (e *Error) Unwrap() error { return e.Code }

// Refusal gives err as it goes on the wire: its whole text, with the code
// found inside it.
func Refusal(err error) *Error {
	code := Internal
	errors.As(err, &code)
	return &Error{Code: code, Message: err.Error()}
}
