package backup

import (
	"bytes"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/holdfast/holdfast/coordinator/internal/catalog"
	"github.com/holdfast/holdfast/coordinator/internal/consensus"
	"github.com/holdfast/holdfast/coordinator/internal/wait"
	"github.com/holdfast/holdfast/internal/durable"
)

const suffix = ".backup"

// Taker takes backups of a running cluster.
type Taker struct {
	Catalog *consensus.Log
	Cluster string
	Header  Header
	Log     *slog.Logger
}

// Take writes a backup that holds every write acknowledged so far, and returns
// the SHA-256 of what it wrote.
func (t *Taker) Take(ctx context.Context, w io.Writer) ([]byte, error) {
	view, err := t.Catalog.Read(ctx)
	if err != nil {
		return nil, err
	}
	sum := sha256.New()
	err = Write(io.MultiWriter(w, sum), t.Header, view)
	return sum.Sum(nil), err
}

// Run takes the scheduled backups. It is a duty of the leader.
func (t *Taker) Run(ctx context.Context) {
	every := t.Header.Settings.Backup.Every
	for every > 0 && wait.For(ctx, time.Second) {
		// A last backup far in the future means that a clock has jumped.
		if time.Since(catalog.Time(t.Catalog.View().LastBackup)).Abs() < every {
			continue
		}
		path, err := t.save(ctx)
		if err == nil {
			t.Log.Info("took a backup", "file", path)
		} else if ctx.Err() == nil {
			t.Log.Error("cannot take a backup", "error", err)
			wait.For(ctx, min(every, time.Minute))
		}
	}
}

func (t *Taker) save(ctx context.Context) (string, error) {
	settings, prefix := t.Header.Settings.Backup, "holdfast-"+t.Cluster+"-"
	if err := os.MkdirAll(settings.Dir, 0o700); err != nil {
		return "", err
	}
	name := prefix + time.Now().UTC().Format("20060102T150405.000Z") + suffix
	path := filepath.Join(settings.Dir, name)
	var sum []byte
	err := durable.Write(path, 0o600, func(w io.Writer) (err error) {
		sum, err = t.Take(ctx, w)
		return err
	})
	if err != nil {
		return "", err
	}
	if err := readBack(path, sum); err != nil {
		return "", errors.Join(err, os.Remove(path))
	}
	if _, err := t.Catalog.ApplyHere(ctx, &catalog.Command{NoteBackup: &catalog.NoteBackup{}}); err != nil {
		return "", err
	}

	older, err := os.ReadDir(settings.Dir)
	older = slices.DeleteFunc(older, func(e os.DirEntry) bool {
		return e.Name() == name || !strings.HasPrefix(e.Name(), prefix) || !strings.HasSuffix(e.Name(), suffix)
	})
	// Names that lie in the future come from a wrong clock. They go first, or they
	// would crowd out every later backup.
	future, _ := slices.BinarySearchFunc(older, name, func(e os.DirEntry, name string) int { return strings.Compare(e.Name(), name) })
	older = slices.Concat(older[future:], older[:future])
	for _, e := range older[:max(0, len(older)-max(settings.Keep-1, 0))] {
		err = errors.Join(err, os.Remove(filepath.Join(settings.Dir, e.Name())))
	}
	return path, err
}

func readBack(path string, want []byte) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	sum := sha256.New()
	if _, err := io.Copy(sum, f); err != nil {
		return err
	}
	if !bytes.Equal(sum.Sum(nil), want) {
		return fmt.Errorf("%s does not read back as it was written", path)
	}
	return nil
}
