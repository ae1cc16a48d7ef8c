package members

import (
	"context"
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base32"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/internal/api"
)

// derive gives n characters that only a holder of the master key can predict.
// Its labels are a stored format: clients keep what it returns.
func (o *Office) derive(label, input string, n int) string {
	mac := hmac.New(sha256.New, o.keys.Master)
	mac.Write([]byte("holdfast " + label + " v1\x00" + input))
	return base32.StdEncoding.EncodeToString(mac.Sum(nil))[:n]
}

// AddKey makes an access key. A repeat of the request gives the same one.
func (o *Office) AddKey(ctx context.Context, id *catalog.RequestID, r api.AccessKey) (api.AccessKey, error) {
	if err := CheckName(r.Name); err != nil {
		return api.AccessKey{}, err
	}
	role, err := checkRights(r.Role, r.Buckets)
	if err != nil {
		return api.AccessKey{}, err
	}
	key := &catalog.AccessKey{ID: "HF" + o.derive("access key", string(id[:]), 18), Name: r.Name, Role: string(role), Buckets: r.Buckets}
	result, err := o.catalog.Propose(ctx, &catalog.Command{ID: id, AddKey: &catalog.AddKey{Key: key}})
	if err != nil {
		return api.AccessKey{}, err
	}
	key.Created = result.Time
	return o.WithSecret(key), nil
}

// WithSecret describes a key in full.
func (o *Office) WithSecret(k *catalog.AccessKey) api.AccessKey {
	key := DescribeKey(k)
	key.SecretKey = o.derive("secret key", k.ID, 40)
	return key
}

// DescribeKey describes a key without its secret.
func DescribeKey(k *catalog.AccessKey) api.AccessKey {
	return api.AccessKey{Name: k.Name, Role: k.Role, Buckets: k.Buckets, AccessKey: k.ID, Created: catalog.Time(k.Created).Truncate(time.Second)}
}
