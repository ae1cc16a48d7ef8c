package s3

import (
	"context"
	"encoding/xml"
	"errors"
	"net/http"

	"github.com/versity/versitygw/s3err"
	"golang.org/x/sync/errgroup"

	"github.com/holdfast/holdfast/client"
)

const (
	maxDeletes      = 1000 // in one request
	parallelDeletes = 32   // enough for Raft to commit them in batches
)

func (s store) deleteObject(r *request) error {
	if err := s.remove(r.ctx, r.name(), joined(r.header, "If-Match")); err != nil {
		return err
	}
	return r.done(http.StatusNoContent)
}

// remove succeeds if the object is gone already, unless it had to match.
func (s store) remove(ctx context.Context, name, match string) error {
	err := s.guarded(ctx, name, guard{match: match}, maxTries, func(cond client.Condition) error {
		return s.cluster.Delete(ctx, name, cond)
	})
	if match == "" && errors.Is(err, client.ErrNoObject) {
		return nil
	}
	return err
}

type deleteRequest struct {
	XMLName xml.Name `xml:"Delete"`
	Quiet   bool
	Objects []deleteEntry `xml:"Object"`
}

type deleteEntry struct {
	Key, ETag, Size, LastModifiedTime string
	VersionID                         string `xml:"VersionId"`
}

type deleteResult struct {
	XMLName xml.Name `xml:"http://s3.amazonaws.com/doc/2006-03-01/ DeleteResult"`
	Deleted []deleteOutcome
	Error   []deleteOutcome
}

type deleteOutcome struct {
	Key           string
	VersionID     string `xml:"VersionId,omitempty"`
	Code, Message string `xml:",omitempty"`
}

func (s store) deleteObjects(r *request) error {
	text, err := r.document(maxDocument)
	if err != nil {
		return err
	}
	asked, err := decode[deleteRequest](text)
	if err != nil || len(asked.Objects) == 0 || len(asked.Objects) > maxDeletes {
		return s3err.GetAPIError(s3err.ErrMalformedXML)
	}

	failures := make([]error, len(asked.Objects))
	group, ctx := errgroup.WithContext(r.ctx)
	group.SetLimit(parallelDeletes)
	for i, entry := range asked.Objects {
		group.Go(func() error {
			err := entry.check()
			if err == nil {
				err = s.remove(ctx, r.bucket+"/"+entry.Key, entry.ETag)
			}
			// Clients retry a request that fails, but not the keys of one that succeeds.
			if errors.Is(err, client.ErrNoBucket) || errors.Is(err, client.ErrUnavailable) || errors.Is(err, client.ErrSlowDown) {
				return err
			}
			failures[i] = err
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}

	var doc deleteResult
	for i, entry := range asked.Objects {
		outcome := deleteOutcome{Key: entry.Key, VersionID: entry.VersionID}
		if failures[i] != nil {
			failure := translate(failures[i]).BaseError()
			outcome.Code, outcome.Message = failure.Code, failure.Description
			doc.Error = append(doc.Error, outcome)
		} else if !asked.Quiet {
			doc.Deleted = append(doc.Deleted, outcome)
		}
	}
	return send(r, doc)
}

func (e deleteEntry) check() error {
	if e.Size != "" || e.LastModifiedTime != "" {
		return unsupported("conditions on size or time")
	}
	if err := checkVersion(e.VersionID); err != nil {
		return err
	}
	return checkKey(e.Key)
}
