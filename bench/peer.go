package main

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"strings"
	"time"

	"github.com/minio/minio-go/v7"
	"github.com/minio/minio-go/v7/pkg/signer"

	"github.com/holdfast/holdfast/internal/console"
)

const (
	peerAccessKey = "BENCH_PEER_ACCESS_KEY"
	peerSecretKey = "BENCH_PEER_SECRET_KEY"
	// pollEvery is fine beside a scan of a second, and costs the peer little.
	pollEvery = 10 * time.Millisecond
)

// peerStore is a MinIO server. Only buckets that this program made are touched.
type peerStore struct {
	*s3Store
	address, access, secret string
	pid                     int
}

func newPeer(address string, pid int) (*peerStore, error) {
	if at, err := netip.ParseAddrPort(address); err != nil || !at.Addr().IsLoopback() {
		return nil, console.Usagef("--peer %q: expected a loopback address, such as 127.0.0.1:9000", address)
	}
	p := &peerStore{address: address, access: os.Getenv(peerAccessKey), secret: os.Getenv(peerSecretKey), pid: pid}
	if p.access == "" || p.secret == "" {
		return nil, console.Usagef("--peer needs %s and %s in the environment", peerAccessKey, peerSecretKey)
	}
	_, err := procFields(pid, "io")
	if err != nil {
		return nil, console.Usagef("--peer-pid %d: %v", pid, err)
	}
	p.s3Store, err = newS3(address, p.access, p.secret)
	return p, err
}

// drop forces the deletion, which also spares the objects the peer's trash.
func (p *peerStore) drop(ctx context.Context, bucket string) error {
	return p.core.RemoveBucketWithOptions(ctx, bucket, minio.RemoveBucketOptions{ForceDelete: true})
}

type healReply struct {
	ClientToken, Summary, Detail string
	Items                        []struct {
		Type                     string
		DataBlocks, ParityBlocks int
		Before                   struct{ Drives []struct{ State string } }
	}
}

func (p *peerStore) heal(ctx context.Context, bucket, query, body string) (reply healReply, err error) {
	target := url.URL{Scheme: "http", Host: p.address, Path: "/minio/admin/v3/heal/" + bucket, RawQuery: query}
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, target.String(), strings.NewReader(body))
	if err != nil {
		return reply, err
	}
	req.Header.Set("X-Amz-Content-Sha256", fmt.Sprintf("%x", sha256.Sum256([]byte(body))))
	resp, err := p.transport.RoundTrip(signer.SignV4(*req, p.access, p.secret, "", ""))
	if err != nil {
		return reply, err
	}
	defer resp.Body.Close()
	text, err := io.ReadAll(io.LimitReader(resp.Body, 64<<20))
	if err != nil {
		return reply, err
	}
	if resp.StatusCode != http.StatusOK {
		return reply, fmt.Errorf("the peer's deep scan: %s: %.300q", resp.Status, text)
	}
	return reply, json.Unmarshal(text, &reply)
}

// scan runs a deep scan. It fails unless the peer found every object sound, at
// 4+2, and its process read at least the bytes that it stores.
func (p *peerStore) scan(ctx context.Context, bucket string, objects, size int) (s scanned, err error) {
	before, err := procFields(p.pid, "io")
	if err != nil {
		return s, err
	}
	reply, err := p.heal(ctx, bucket, "", `{"recursive":true,"scanMode":2}`)
	query, seen := url.Values{"clientToken": {reply.ClientToken}}.Encode(), 0
	for err == nil && reply.Summary != "finished" {
		if reply.Summary == "stopped" {
			return s, fmt.Errorf("the peer's deep scan stopped: %q", reply.Detail)
		}
		time.Sleep(pollEvery)
		reply, err = p.heal(ctx, bucket, query, "")
		for _, item := range reply.Items {
			if item.Type != "object" {
				continue
			}
			sound := 0
			for _, drive := range item.Before.Drives {
				if drive.State == "ok" {
					sound++
				}
			}
			if item.DataBlocks != 4 || item.ParityBlocks != 2 || sound != 6 {
				return s, fmt.Errorf("the peer has an object at %d+%d on %d sound drives; expected 4+2 on 6", item.DataBlocks, item.ParityBlocks, sound)
			}
			seen++
		}
	}
	if err != nil {
		return s, err
	}
	after, err := procFields(p.pid, "io")
	s.stored = int64(objects) * int64(size) * 6 / 4
	if read := after["rchar"] - before["rchar"]; err == nil && (seen != objects || read < s.stored) {
		err = fmt.Errorf("the peer's deep scan saw %d of %d objects, and process %d read %d of %d bytes", seen, objects, p.pid, read, s.stored)
	}
	return s, err
}
