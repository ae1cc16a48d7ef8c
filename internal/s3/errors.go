package s3

import (
	"errors"
	"fmt"
	"net/http"

	"github.com/versity/versitygw/s3err"

	"github.com/holdfast/holdfast/internal/api"
)

func refusal(status int, code, format string, args ...any) s3err.APIError {
	return s3err.APIError{HTTPStatusCode: status, Code: code, Description: fmt.Sprintf(format, args...)}
}

func invalid(format string, args ...any) s3err.APIError {
	return refusal(http.StatusBadRequest, "InvalidArgument", format, args...)
}

func unsupported(format string, args ...any) s3err.APIError {
	return refusal(http.StatusNotImplemented, "NotImplemented", "holdfast does not support "+format+".", args...)
}

// translate gives any failure as S3 would. Faults of the cluster come without
// their details, which are for the log.
func translate(err error) s3err.S3Error {
	if known, ok := errors.AsType[s3err.S3Error](err); ok {
		return known
	}
	code, _ := errors.AsType[api.Code](err)
	switch code {
	case api.NoBucket:
		return s3err.GetAPIError(s3err.ErrNoSuchBucket)
	case api.NoObject:
		return s3err.GetAPIError(s3err.ErrNoSuchKey)
	case api.NoUpload:
		return s3err.GetAPIError(s3err.ErrNoSuchUpload)
	case api.Exists:
		return s3err.GetAPIError(s3err.ErrBucketAlreadyOwnedByYou)
	case api.NotEmpty:
		return s3err.GetAPIError(s3err.ErrBucketNotEmpty)
	case api.BadPart:
		return s3err.GetAPIError(s3err.ErrInvalidPart)
	case api.Invalid:
		return invalid("%v", err)
	case api.Full:
		return refusal(http.StatusInsufficientStorage, "InsufficientStorage", "The cluster has no room.")
	case api.ConditionFailed:
		// No condition of the client's: an object kept changing under a read.
		return s3err.GetAPIError(s3err.ErrSlowDown)
	case api.SlowDown:
		return s3err.GetAPIError(s3err.ErrSlowDown)
	case api.Unavailable, api.Conflict:
		return refusal(http.StatusServiceUnavailable, "ServiceUnavailable", "The cluster cannot take the request just now. Try again.")
	case api.TooFewNodes:
		return refusal(http.StatusServiceUnavailable, "ServiceUnavailable", "Too few nodes are up to store an object. Try again.")
	case api.Unreadable:
		return refusal(http.StatusInternalServerError, "InternalError", "Too many of the object's chunks are bad or out of reach.")
	}
	return s3err.GetAPIError(s3err.ErrInternalError)
}
