package server

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
)

// call is one request of a known client.
type call struct {
	context.Context
	request *http.Request
	who     identity.Principal
}

func (s *server) authenticate(c *call, w http.ResponseWriter, role identity.Role) (err error) {
	if c.who, err = identity.Peer(c.request.TLS); err != nil || c.who.Kind != identity.Client {
		return api.Denied.Errorf("only clients may call this")
	}
	if !s.requests.Allow(c.who.Name) {
		return api.SlowDown.Errorf("client %s is past the %d requests a second that clients.rate allows; wait and try again", c.who.Name, s.Rate)
	}
	// A connection may outlive its certificate; a new one shows the renewed one.
	if time.Now().After(c.request.TLS.PeerCertificates[0].NotAfter) {
		w.Header().Set("Connection", "close")
		return api.Unavailable.Errorf("the certificate of this connection has expired")
	}
	if !c.who.Role.Allows(role) {
		return api.Denied.Errorf("client %s has the role %s, and this needs %s", c.who.Name, c.who.Role, role)
	}
	// The status must be had even when there is no leader to ask.
	view := s.Catalog.View()
	if c.request.URL.Path != api.Status.Path() {
		if view, err = s.Catalog.Recent(c); err != nil {
			return err
		}
	}
	if view.Revoked(c.who.Name) {
		return api.Denied.Errorf("the credential of client %s has been revoked", c.who.Name)
	}
	return nil
}

// sees reports whether the caller may use the bucket of a name or prefix.
func (c *call) sees(name string) bool {
	return len(c.who.Buckets) == 0 || slices.Contains(c.who.Buckets, api.BucketOf(name))
}

func (c *call) within(name string, invalid error) error {
	if invalid == nil && !c.sees(name) {
		return api.Denied.Errorf("client %s may not use the bucket %s", c.who.Name, api.BucketOf(name))
	}
	return invalid
}

// object checks an object's name, and that the caller may use it.
func (c *call) object(name string) error { return c.within(name, api.CheckName(name)) }

// bucket does so for a bucket.
func (c *call) bucket(name string) error { return c.within(name, api.CheckBucket(name)) }

// unlimited refuses a caller that is limited to some buckets.
func (c *call) unlimited() error {
	if len(c.who.Buckets) > 0 {
		return api.Denied.Errorf("client %s is limited to some buckets, and this concerns the whole cluster", c.who.Name)
	}
	return nil
}

// read gives a current view, unless a check has failed.
func (s *server) read(c *call, checks ...error) (*catalog.State, error) {
	if err := cmp.Or(checks...); err != nil {
		return nil, err
	}
	return s.Catalog.Read(c)
}

// write commits a command under the call's id, unless a check has failed.
func (s *server) write(c *call, command catalog.Command, checks ...error) (catalog.Result, error) {
	if err := cmp.Or(checks...); err != nil {
		return catalog.Result{}, err
	}
	command.ID = c.id()
	return s.Catalog.Propose(c, &command)
}

// do is write for a command whose outcome says nothing more.
func (s *server) do(c *call, command catalog.Command, checks ...error) (api.None, error) {
	_, err := s.write(c, command, checks...)
	return api.None{}, err
}
