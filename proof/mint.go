package proof

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/proof/internal/folder"
	"github.com/holdfast/holdfast/proof/internal/tokenfile"
)

const (
	// DefaultTokens is a year of weekly checks.
	DefaultTokens = 52
	// MaxTokens is the most tokens that a token file holds.
	MaxTokens = 10_000

	// maxValues, for files times tokens, keeps a token file to about 1 GiB.
	maxValues = 1 << 27
)

// MintOptions are the choices of [Mint]. The zero value gives the defaults.
type MintOptions struct {
	// Count is how many tokens there are afterwards, unless more were left. Zero
	// means [DefaultTokens].
	Count int
	// Family is the hash family. Zero keeps that of the existing token file, and
	// means polynomial for a new one.
	Family fingerprint.Family
}

// Minted tells what [Mint] did. Names are paths within the folder, with
// slashes, and need not be UTF-8.
type Minted struct {
	// Family and Tokens describe the token file as it is now.
	Family fingerprint.Family
	Tokens int
	// Files and Bytes measure what the tokens cover.
	Files int
	Bytes int64
	// New, Changed and Removed compare the files that the tokens cover with
	// those that they covered before. They are empty for a new token file.
	New, Changed, Removed []string
	// Skipped is in order of name.
	Skipped []Skipped
}

// Skipped is something in the folder that the tokens do not cover.
type Skipped struct {
	Name   string
	Reason string
	// Failed is true if it should have been covered and could not be read, and
	// false for links, devices and the like.
	Failed bool
}

// Mint reads each regular file under dir once, and writes tokens for them to
// tokenFile, which must stay secret from the prover. A token is one check of the
// whole folder. An existing token file is topped up, and from then on describes
// the folder as it is now.
func Mint(ctx context.Context, dir, tokenFile string, opts MintOptions) (Minted, error) {
	if opts.Count < 0 || opts.Count > MaxTokens {
		return Minted{}, fmt.Errorf("the number of tokens must be from 1 to %d, not %d", MaxTokens, opts.Count)
	}
	old, err := tokenfile.Load(tokenFile)
	if errors.Is(err, fs.ErrNotExist) {
		old = &tokenfile.Set{Family: fingerprint.Polynomial, Witness: fingerprint.Polynomial.Draw()}
	} else if err != nil {
		return Minted{}, fmt.Errorf("%w (it was left alone; to start afresh, mint to another file)", err)
	}
	m := Minted{Family: cmp.Or(opts.Family, old.Family), Tokens: max(cmp.Or(opts.Count, DefaultTokens), len(old.Points))}
	if _, err := m.Family.MarshalText(); err != nil {
		return Minted{}, err
	}
	root, err := folder.Open(dir)
	if err != nil {
		return Minted{}, err
	}
	defer root.Close()
	names, err := m.list(ctx, root, tokenFile)
	if err != nil {
		return Minted{}, err
	}
	if len(names)*m.Tokens > maxValues {
		return Minted{}, fmt.Errorf("%d tokens for %d files would take more than 1 GiB; mint at most %d", m.Tokens, len(names), maxValues/len(names))
	}
	// An unmounted disk or a mistyped path must not cost the only tokens there are.
	stillThere := func(f tokenfile.File) bool { _, found := slices.BinarySearch(names, f.Name); return found }
	if len(old.Files) > 0 && !slices.ContainsFunc(old.Files, stillThere) {
		return Minted{}, fmt.Errorf("%s holds none of the files that %s covers; if it is the right folder, mint to another file", dir, tokenFile)
	}

	// Every point is new, even in place of those that are left: the files must be
	// read anyway, and a concurrent Verify may be spending the old ones.
	set := &tokenfile.Set{Family: m.Family, Witness: old.Witness, Points: make([]uint64, m.Tokens)}
	for i := range set.Points {
		set.Points[i] = m.Family.Draw()
	}
	m.read(ctx, root, names, set)
	if ctx.Err() != nil {
		return Minted{}, context.Cause(ctx)
	}
	if m.Files == 0 && len(m.Skipped) > 0 {
		return Minted{}, fmt.Errorf("%s holds no file that can be covered (%s: %s)", dir, m.Skipped[0].Name, m.Skipped[0].Reason)
	} else if m.Files == 0 {
		return Minted{}, fmt.Errorf("%s holds no files", dir)
	}
	m.compare(old.Files, set.Files)
	return m, tokenfile.Save(tokenFile, set)
}

// list returns the names of the files to cover, in order, and notes the rest.
func (m *Minted) list(ctx context.Context, root *folder.Folder, tokenFile string) ([]string, error) {
	paths, err := tokenfile.Prepare(tokenFile)
	if err != nil {
		return nil, err
	}
	var own []fs.FileInfo
	for _, path := range paths {
		if info, err := os.Stat(path); err == nil {
			own = append(own, info)
		}
	}
	entries, err := root.List(ctx)
	if err != nil {
		return nil, err
	}
	var names []string
	for _, e := range entries {
		skip := Skipped{Name: e.Name}
		switch {
		case e.Err != nil:
			skip.Reason, skip.Failed = e.Err.Error(), true
		case e.Info.Mode()&fs.ModeSymlink != 0:
			skip.Reason = "a symbolic link"
		case !e.Info.Mode().IsRegular():
			skip.Reason = "a device, pipe or socket"
		case slices.ContainsFunc(own, func(info fs.FileInfo) bool { return os.SameFile(info, e.Info) }):
			skip.Reason = "belongs to the tokens, which must not be copied to the prover; keep them outside this folder"
		default:
			names = append(names, e.Name)
			continue
		}
		m.Skipped = append(m.Skipped, skip)
	}
	return names, nil
}

// read fills set.Files, and notes the files that cannot be read.
func (m *Minted) read(ctx context.Context, root *folder.Folder, names []string, set *tokenfile.Set) {
	files, errs := make([]tokenfile.File, len(names)), make([]error, len(names))
	var next atomic.Int64
	var workers sync.WaitGroup
	for range readers() {
		workers.Go(func() {
			buf := make([]byte, bufferSize)
			tokens, witness := fingerprint.New(set.Family, set.Points...), fingerprint.New(fingerprint.Polynomial, set.Witness)
			for i := next.Add(1) - 1; i < int64(len(names)) && ctx.Err() == nil; i = next.Add(1) - 1 {
				t, w := tokens.Fork(), witness.Fork()
				length, err := root.Read(ctx, names[i], io.MultiWriter(t, w), buf)
				files[i], errs[i] = tokenfile.File{Name: names[i], Length: length, Witness: w.Sum64(), Values: t.Sums()}, err
			}
		})
	}
	workers.Wait()
	for i, f := range files {
		if errs[i] != nil {
			m.Skipped = append(m.Skipped, Skipped{Name: f.Name, Reason: errs[i].Error(), Failed: true})
			continue
		}
		set.Files = append(set.Files, f)
		m.Files++
		m.Bytes += f.Length
	}
	slices.SortFunc(m.Skipped, func(a, b Skipped) int { return strings.Compare(a.Name, b.Name) })
}

// compare walks two lists that are in order of name.
func (m *Minted) compare(before, after []tokenfile.File) {
	if len(before) == 0 {
		return
	}
	for len(before) > 0 || len(after) > 0 {
		switch {
		case len(after) == 0 || len(before) > 0 && before[0].Name < after[0].Name:
			m.Removed, before = append(m.Removed, before[0].Name), before[1:]
		case len(before) == 0 || after[0].Name < before[0].Name:
			m.New, after = append(m.New, after[0].Name), after[1:]
		default:
			if before[0].Length != after[0].Length || before[0].Witness != after[0].Witness {
				m.Changed = append(m.Changed, after[0].Name)
			}
			before, after = before[1:], after[1:]
		}
	}
}
