package s3

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/versity/versitygw/s3err"

	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/identity"
	"github.com/holdfast/holdfast/internal/link"
)

const (
	keyLife      = time.Second // how long a key may outlast its revocation
	maxAccessKey = 128
)

// accessKey is who signed a request. The cluster sees only the gateway's own
// credential, so allow is all that holds a key to its role and buckets.
type accessKey api.AccessKey

// allow refuses what the key may not do. The empty bucket stands for none.
func (k accessKey) allow(need identity.Role, bucket string) error {
	if !identity.Role(k.Role).Allows(need) || bucket != "" && len(k.Buckets) > 0 && !slices.Contains(k.Buckets, bucket) {
		return s3err.GetAPIError(s3err.ErrAccessDenied)
	}
	return nil
}

// keyring remembers the keys that the catalog has just confirmed.
type keyring struct {
	conn *link.Conn

	mu    sync.Mutex
	known map[string]confirmed
}

type confirmed struct {
	key accessKey
	at  time.Time // when the question was put
}

func (c confirmed) stale() bool { return time.Since(c.at) >= keyLife }

func newKeyring(conn *link.Conn) *keyring {
	return &keyring{conn: conn, known: map[string]confirmed{}}
}

func (k *keyring) find(ctx context.Context, id string) (accessKey, error) {
	if id == "" || len(id) > maxAccessKey {
		return accessKey{}, s3err.GetAPIError(s3err.ErrInvalidAccessKeyID)
	}
	k.mu.Lock()
	last, ok := k.known[id]
	k.mu.Unlock()
	if ok && !last.stale() {
		return last.key, nil
	}

	asked := time.Now()
	key, err := link.Call(ctx, k.conn, api.LookUpKey, api.Name{Name: id})
	if errors.Is(err, api.NotFound) {
		return accessKey{}, s3err.GetInvalidAccessKeyIdErr(id)
	} else if err != nil {
		return accessKey{}, err
	}
	k.mu.Lock()
	defer k.mu.Unlock()
	maps.DeleteFunc(k.known, func(_ string, c confirmed) bool { return c.stale() })
	k.known[id] = confirmed{accessKey(key), asked}
	return accessKey(key), nil
}
