package server

import (
	"encoding/json"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/members"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
)

// admin serves a route to admins of the whole cluster.
func admin[Request, Reply any](s *server, route api.Route[Request, Reply], serve func(*call, Request) (Reply, error)) {
	handle(s, route, identity.Admin, func(c *call, r Request) (reply Reply, err error) {
		if err := c.unlimited(); err != nil {
			return reply, err
		}
		return serve(c, r)
	})
}

// leader does so on the leader only. If that is replaced, the client starts over.
func leader[Request, Reply any](s *server, route api.Route[Request, Reply], serve func(*call, Request) (Reply, error)) {
	admin(s, route, func(c *call, r Request) (reply Reply, err error) {
		ctx, cancel, err := s.Catalog.RequireLeader(c)
		if err != nil {
			return reply, err
		}
		defer cancel()
		return serve(&call{ctx, c.request, c.who}, r)
	})
}

func (s *server) adminRoutes() {
	leader(s, api.Repair, func(c *call, r api.RepairRequest) (report api.RepairReport, err error) {
		if r.Now {
			err = s.Reclaimer.Reconcile(c, true, true)
		} else {
			_, err = s.reconciled(c)
		}
		if err != nil {
			return report, err
		}
		if report, err = s.Repairer.Now(c, r.Now); err != nil || len(report.Lost) == 0 {
			return report, err
		}
		// A sweep adopts any old copies that the nodes still have.
		if _, err := s.Reclaimer.Sweep(c, api.ReclaimRequest{}); err != nil {
			return report, err
		}
		again, err := s.Repairer.Now(c, r.Now)
		again.Repaired, again.Bytes = again.Repaired+report.Repaired, again.Bytes+report.Bytes
		return again, err
	})
	leader(s, api.Reclaim, func(c *call, r api.ReclaimRequest) (api.ReclaimReport, error) {
		if _, err := s.reconciled(c); err != nil {
			return api.ReclaimReport{}, err
		}
		return s.Reclaimer.Sweep(c, r)
	})
	admin(s, api.NoteBackup, func(c *call, _ api.None) (api.None, error) {
		return s.do(c, catalog.Command{NoteBackup: &catalog.NoteBackup{}})
	})

	admin(s, api.Rebalance, func(c *call, _ api.None) (api.None, error) {
		return s.do(c, catalog.Command{Rebalance: &catalog.Rebalance{}})
	})
	admin(s, api.Drain, func(c *call, r api.DrainRequest) (api.None, error) { return api.None{}, s.Office.Drain(c, r) })
	admin(s, api.RemoveNode, func(c *call, r api.Name) (api.None, error) {
		return api.None{}, s.Office.RemoveNode(c, c.id(), r.Name)
	})
	admin(s, api.Pardon, func(c *call, r api.Name) (api.None, error) {
		return s.do(c, catalog.Command{Pardon: &catalog.Pardon{Name: r.Name}}, members.CheckName(r.Name))
	})
	leader(s, api.AddCoordinator, func(c *call, r api.AddCoordinatorRequest) (api.None, error) {
		return api.None{}, s.Office.AddCoordinator(c, r)
	})
	leader(s, api.RemoveCoordinator, func(c *call, r api.Name) (api.None, error) {
		return api.None{}, s.Office.RemoveCoordinator(c, r.Name)
	})
	s.credentialRoutes()
}

func (s *server) credentialRoutes() {
	admin(s, api.Issue, func(c *call, r api.IssueRequest) (json.RawMessage, error) {
		grant, err := s.Office.Issue(c, c.id(), r)
		if err != nil {
			return nil, err
		}
		return json.Marshal(grant)
	})
	admin(s, api.Credentials, func(c *call, _ api.None) ([]api.Credential, error) {
		view, err := s.read(c)
		if err != nil {
			return nil, err
		}
		return members.Credentials(view), nil
	})
	admin(s, api.Revoke, func(c *call, r api.RevokeRequest) (api.None, error) {
		return api.None{}, s.Office.Revoke(c, c.who.Name, r)
	})
	handle(s, api.Renew, identity.Read, func(c *call, _ api.None) ([]byte, error) {
		return s.Office.Renew(c.request.TLS.PeerCertificates[0])
	})

	admin(s, api.AddKey, func(c *call, r api.AccessKey) (api.AccessKey, error) { return s.Office.AddKey(c, c.id(), r) })
	admin(s, api.RevokeKey, func(c *call, r api.Name) (api.None, error) {
		return s.do(c, catalog.Command{RevokeKey: &catalog.RevokeKey{Name: r.Name}}, members.CheckName(r.Name))
	})
	admin(s, api.Keys, func(c *call, _ api.None) ([]api.AccessKey, error) {
		view, err := s.read(c)
		if err != nil {
			return nil, err
		}
		list := []api.AccessKey{}
		for k := range view.Keys() {
			list = append(list, members.DescribeKey(k))
		}
		return list, nil
	})
	admin(s, api.LookUpKey, func(c *call, r api.Name) (api.AccessKey, error) {
		view, err := s.read(c)
		if err != nil {
			return api.AccessKey{}, err
		}
		k, err := view.Key(r.Name)
		if err != nil {
			return api.AccessKey{}, err
		}
		return s.Office.WithSecret(k), nil
	})
}
