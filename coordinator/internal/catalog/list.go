package catalog

import (
	"iter"
	"strings"

	"github.com/holdfast/holdfast/internal/api"
)

// pastAll sorts after every continuation of a UTF-8 string.
const pastAll = "\xff"

// listing walks one bucket's share of records that are sorted by name.
type listing[T any] struct {
	name func(T) string
	from func(name string) iter.Seq[T]
}

// page collects records from those that start yields, of which the first has at least the
// name after. A folded prefix costs one seek, however many keys it stands for. If there
// is more, next is the last key or prefix.
func (l listing[T]) page(bucket string, o api.ListOptions, after string, start iter.Seq[T]) (records []T, prefixes []string, next string) {
	limit := pageSize(o.Limit)
	within := bucket + "/" + o.Prefix
	if after < within {
		start = l.from(within)
	}
	var last string
	for start != nil {
		rest := start
		start = nil
		for record := range rest {
			if !strings.HasPrefix(l.name(record), within) {
				break
			}
			key, folded := l.name(record)[len(bucket)+1:], false
			if at := strings.Index(key[len(o.Prefix):], o.Delimiter); o.Delimiter != "" && at >= 0 {
				key, folded = key[:len(o.Prefix)+at+len(o.Delimiter)], true
			}
			wanted := !folded || key > o.After
			if wanted && len(records)+len(prefixes) == limit {
				return records, prefixes, last
			}
			if !folded {
				records, last = append(records, record), key
				continue
			}
			if wanted {
				prefixes, last = append(prefixes, key), key
			}
			start = l.from(bucket + "/" + key + pastAll)
			break
		}
	}
	return records, prefixes, ""
}

// List returns a page of a bucket's objects.
func (s *State) List(bucket string, o api.ListOptions) (api.Page, error) {
	if _, err := s.Bucket(bucket); err != nil {
		return api.Page{}, err
	}
	l := listing[objectRecord]{func(r objectRecord) string { return r.key }, s.objects.from}
	after := bucket + "/" + o.After + "\x00"
	objects, prefixes, next := l.page(bucket, o, after, l.from(after))
	page := api.Page{Objects: make([]api.Object, len(objects)), Prefixes: prefixes, Next: next}
	for i, r := range objects {
		page.Objects[i] = listed(r)
	}
	return page, nil
}

// ListUploads returns a page of a bucket's uploads.
func (s *State) ListUploads(bucket string, o api.ListOptions) (api.UploadPage, error) {
	if _, err := s.Bucket(bucket); err != nil {
		return api.UploadPage{}, err
	}
	from := func(pivot *Upload) iter.Seq[*Upload] {
		return func(yield func(*Upload) bool) { s.uploads.Ascend(pivot, yield) }
	}
	l := listing[*Upload]{func(u *Upload) string { return u.Name }, func(name string) iter.Seq[*Upload] { return from(&Upload{Name: name}) }}
	start := &Upload{Name: bucket + "/" + o.After, ID: pastAll}
	if o.AfterUpload != "" {
		start.ID = o.AfterUpload + "\x00"
	}
	uploads, prefixes, next := l.page(bucket, o, start.Name, from(start))
	page := api.UploadPage{Uploads: make([]api.Upload, len(uploads)), Prefixes: prefixes, Next: next}
	for i, u := range uploads {
		page.Uploads[i] = u.Describe()
		page.Uploads[i].Headers, page.Uploads[i].Metadata = nil, nil
		if u.Name == bucket+"/"+next {
			page.NextUpload = u.ID
		}
	}
	return page, nil
}

// ListParts returns a page of an upload's parts.
func (s *State) ListParts(r api.PartsRequest) (api.PartPage, error) {
	u, err := s.Upload(r.Name, r.ID)
	if err != nil {
		return api.PartPage{}, err
	}
	page := api.PartPage{Upload: u.Describe(), Parts: []api.Part{}}
	for p := range s.Parts(u.ID, r.After) {
		if page.More = len(page.Parts) == pageSize(r.Limit); page.More {
			break
		}
		o := p.Content
		page.Parts = append(page.Parts, api.Part{Number: p.Number, Size: o.Size, Revision: o.Revision, Modified: Time(o.Modified), CRC32C: o.CRC, ETag: o.ETag})
	}
	return page, nil
}

func pageSize(limit int) int {
	if limit <= 0 {
		return api.MaxPage
	}
	return min(limit, api.MaxPage)
}

// CheckCovered refuses a prefix that names neither a bucket nor any object.
func (s *State) CheckCovered(prefix string) error {
	bucket, key, _ := strings.Cut(prefix, "/")
	page, err := s.List(bucket, api.ListOptions{Prefix: strings.TrimSuffix(key, "/") + "/", Limit: 1})
	if _, absent := s.Object(prefix, 0); err == nil && key != "" && absent != nil && len(page.Objects) == 0 {
		return api.NoObject.Errorf("there is no object at or below that prefix")
	}
	return err
}
