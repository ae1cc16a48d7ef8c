// Package beacon lets commands find a running "holdfast dev".
//
// The dev process leaves a file in the user's cache folder with its client
// config, a loopback address and a secret. A file counts only while something
// at that address proves to know the secret, so one that a crash left behind
// leads nowhere.
package beacon

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"io"
	"net"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/holdfast/holdfast/internal/durable"
)

const (
	format    = 1
	nonceSize = 16
	patience  = 3 * time.Second
)

type pointer struct {
	Format int    `json:"format"`
	Config string `json:"config"`
	Port   uint16 `json:"port"`
	Secret string `json:"secret"`
}

func folder() (string, error) {
	cache, err := os.UserCacheDir()
	return filepath.Join(cache, "holdfast", "dev"), err
}

// Light announces a client config until stop is called or the process ends.
func Light(config string) (stop func(), err error) {
	dir, err := folder()
	if err == nil {
		err = os.MkdirAll(dir, 0o700)
	}
	if err != nil {
		return nil, err
	}
	l, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		return nil, err
	}
	p := pointer{format, config, l.Addr().(*net.TCPAddr).AddrPort().Port(), rand.Text()}
	var wg sync.WaitGroup
	wg.Go(func() {
		for {
			if conn, err := l.Accept(); err == nil {
				wg.Go(func() { p.answer(conn) })
			} else if errors.Is(err, net.ErrClosed) {
				return
			} else {
				time.Sleep(50 * time.Millisecond) // out of descriptors, for now
			}
		}
	})
	path := filepath.Join(dir, rand.Text()+".json")
	stop = func() {
		os.Remove(path)
		l.Close()
		wg.Wait()
	}
	text, _ := json.Marshal(p) // plain fields cannot fail
	if err := durable.WriteFile(path, text, 0o600); err != nil {
		stop()
		return nil, err
	}
	return stop, nil
}

func (p pointer) proof(nonce []byte) []byte {
	mac := hmac.New(sha256.New, []byte(p.Secret))
	mac.Write(nonce)
	return mac.Sum(nil)
}

func (p pointer) answer(conn net.Conn) {
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(patience)) // fails only on a closed socket
	nonce := make([]byte, nonceSize)
	if _, err := io.ReadFull(conn, nonce); err == nil {
		_, _ = conn.Write(p.proof(nonce)) // the asker sees a failure
	}
}

// Find returns the configs of this user's running dev clusters.
func Find(ctx context.Context) []string {
	dir, err := folder()
	if err != nil {
		return nil
	}
	entries, _ := os.ReadDir(dir) // no folder, no clusters
	var configs []string
	for _, e := range entries {
		path := filepath.Join(dir, e.Name())
		text, err := os.ReadFile(path)
		var p pointer
		if err != nil || !strings.HasSuffix(path, ".json") || json.Unmarshal(text, &p) != nil || p.Format != format {
			continue
		}
		if alive, gone := p.probe(ctx); alive {
			configs = append(configs, p.Config)
		} else if gone {
			os.Remove(path)
		}
	}
	return configs
}

// probe finds a process that is merely slow or suspended neither alive nor gone.
func (p pointer) probe(ctx context.Context) (alive, gone bool) {
	address := net.TCPAddr{IP: net.IPv4(127, 0, 0, 1), Port: int(p.Port)}
	conn, err := (&net.Dialer{Timeout: patience}).DialContext(ctx, "tcp", address.String())
	if err != nil {
		var call *os.SyscallError
		return false, errors.As(err, &call) && strings.HasPrefix(call.Syscall, "connect") && !call.Timeout()
	}
	defer conn.Close()
	_ = conn.SetDeadline(time.Now().Add(patience)) // fails only on a closed socket
	nonce, reply := []byte(rand.Text()[:nonceSize]), make([]byte, sha256.Size)
	if _, err = conn.Write(nonce); err == nil {
		_, err = io.ReadFull(conn, reply)
	}
	alive = err == nil && hmac.Equal(reply, p.proof(nonce))
	return alive, err == nil && !alive
}
