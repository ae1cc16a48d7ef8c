package s3

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"github.com/versity/versitygw/s3err"

	"github.com/holdfast/holdfast/client"
)

// maxTries bounds how often a call starts over because its object changed.
const maxTries = 8

// matches reports whether a list of ETags, or "*", takes in an object's.
func matches(list, etag string, weak bool) bool {
	for entry := range strings.SplitSeq(list, ",") {
		if entry = strings.TrimSpace(entry); weak {
			entry = strings.TrimPrefix(entry, "W/")
		}
		if entry == "*" || strings.Trim(entry, `"`) == etag {
			return true
		}
	}
	return false
}

// judgeRead applies the If- fields that start with prefix, in HTTP's order: an
// ETag overrides the date beside it, and a date that cannot be read is no condition.
func judgeRead(header http.Header, prefix string, o client.Object) (notModified bool, err error) {
	etag, modified := etagOf(o), o.Modified.Truncate(time.Second)
	if list := joined(header, prefix+"If-Match"); list != "" {
		if !matches(list, etag, false) {
			return false, s3err.GetPreconditionFailedErr(s3err.Condition(prefix + "If-Match"))
		}
	} else if since, err := http.ParseTime(header.Get(prefix + "If-Unmodified-Since")); err == nil && modified.After(since) {
		return false, s3err.GetPreconditionFailedErr(s3err.Condition(prefix + "If-Unmodified-Since"))
	}
	if list := joined(header, prefix+"If-None-Match"); list != "" {
		return matches(list, etag, true), nil
	}
	since, err := http.ParseTime(header.Get(prefix + "If-Modified-Since"))
	return err == nil && !modified.After(since) && !since.After(time.Now()), nil
}

func joined(header http.Header, field string) string { return strings.Join(header.Values(field), ",") }

// guard is the condition of a write.
type guard struct {
	absent bool
	match  string // ETags, or "*"
}

func guardFrom(header http.Header) (guard, error) {
	none := joined(header, "If-None-Match")
	g := guard{absent: none != "", match: joined(header, "If-Match")}
	switch {
	case g.absent && strings.Trim(none, `"`) != "*":
		return g, unsupported("an If-None-Match other than * in a write")
	case g.absent && g.match != "":
		return g, unsupported("If-Match together with If-None-Match in a write")
	}
	return g, nil
}

// guarded runs write, up to tries times, under a condition that the catalog can
// check as it commits: the revision at which the object was seen to satisfy g.
func (s store) guarded(ctx context.Context, name string, g guard, tries int, write func(client.Condition) error) error {
	for try := 0; ; try++ {
		cond := client.Condition{Absent: g.absent}
		if g.match != "" || g.absent && try > 0 {
			switch o, err := s.cluster.Stat(ctx, name); {
			case g.absent && err == nil:
				return s3err.GetPreconditionFailedErr(s3err.ConditionIfNoneMatch)
			case g.absent && errors.Is(err, client.ErrNoObject):
			case err != nil:
				return err
			case !matches(g.match, etagOf(o), false):
				return s3err.GetPreconditionFailedErr(s3err.ConditionIfMatch)
			default:
				cond.Revision = o.Revision
			}
		}
		if try == tries {
			return refusal(http.StatusConflict, "ConditionalRequestConflict", "The object changed during the request. Try again.")
		}
		if err := write(cond); !errors.Is(err, client.ErrConditionFailed) {
			return err
		}
	}
}
