package proof_test

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/holdfast/holdfast/fingerprint"
	"github.com/holdfast/holdfast/proof"
	"github.com/holdfast/holdfast/proof/internal/tokenfile"
	"github.com/holdfast/holdfast/proof/internal/wire"
)

func TestAnyName(t *testing.T) {
	files, missing := map[string]string{}, map[string]proof.Verdict{}
	for _, name := range []string{
		"new\nline", "cr\r", " spaces ", "-", `back\slash`, `"quoted"`, "\x1b[2J", "latin\xe9/\xff\xfe", "\ufffd",
		"caf\u00e9", "cafe\u0301", "...", "holdfast-prover 1 prove", strings.Repeat("n", 255),
	} {
		files[name], missing[name] = name, proof.Missing
	}
	dir, tokens := minted(t, files, proof.MintOptions{})
	wantVerdicts(t, tokens, inProcess(proof.Prove, dir), nil)
	wantVerdicts(t, tokens, inProcess(proof.Prove, t.TempDir()), missing)
}

func TestPathLongerThanTheSystemsLimit(t *testing.T) {
	dir, tokens := t.TempDir(), filepath.Join(t.TempDir(), "tokens")
	root := must(os.OpenRoot(dir))
	defer root.Close()
	deep := strings.Repeat(strings.Repeat("d", 200)+"/", 30)
	check(t, errors.Join(root.MkdirAll(deep, 0o700), root.WriteFile(deep+"file", []byte("deep"), 0o600)))
	if m := must(proof.Mint(t.Context(), dir, tokens, proof.MintOptions{})); m.Bytes != 4 || len(m.Skipped) > 0 {
		t.Fatalf("got %+v", m)
	}
	wantVerdicts(t, tokens, inProcess(proof.Prove, dir), nil)
}

func TestMintSaysWhatItSkipped(t *testing.T) {
	dir := t.TempDir()
	save(filepath.Join(dir, "file"), "content")
	check(t, errors.Join(os.Symlink(".", filepath.Join(dir, "loop")), syscall.Mkfifo(filepath.Join(dir, "pipe"), 0o600)))
	tokens := filepath.Join(dir, "tokens")
	must(proof.Mint(t.Context(), dir, tokens, proof.MintOptions{}))
	m := must(proof.Mint(t.Context(), dir, tokens, proof.MintOptions{}))
	var got string
	for _, s := range m.Skipped {
		got += fmt.Sprintf("%s: %.10s %v; ", s.Name, s.Reason, s.Failed)
	}
	if m.Files != 1 || got != "loop: a symbolic false; pipe: a device,  false; tokens: belongs to false; tokens.lock: belongs to false; " {
		t.Fatalf("%d files, and skipped %s", m.Files, got)
	}
}

func TestProveStaysInItsFolder(t *testing.T) {
	outer := t.TempDir()
	dir, secret := filepath.Join(outer, "inside"), filepath.Join(outer, "secret")
	save(secret, "secret")
	save(filepath.Join(dir, "file"), "")
	check(t, errors.Join(os.Symlink(secret, filepath.Join(dir, "absolute")), os.Symlink("../secret", filepath.Join(dir, "relative")),
		os.Symlink("..", filepath.Join(dir, "up")), syscall.Mkfifo(filepath.Join(dir, "pipe"), 0o600)))
	for _, name := range []string{"../secret", secret, "absolute", "relative", "up/secret", "pipe", ".", "", "file\x00"} {
		var out strings.Builder
		line := wire.Challenge{Family: fingerprint.Polynomial, Point: 2, Name: name}.String() + "\n"
		check(t, proof.Prove(t.Context(), dir, strings.NewReader(line), &out))
		if !strings.HasPrefix(out.String(), greeting+"0 missing ") {
			t.Errorf("%q got %q", name, out.String())
		}
	}
}

func TestSpendingThroughALink(t *testing.T) {
	dir, tokens := minted(t, map[string]string{"file": ""}, proof.MintOptions{Count: 2})
	link := filepath.Join(t.TempDir(), "link")
	check(t, os.Symlink(tokens, link))
	wantVerdicts(t, link, inProcess(proof.Prove, dir), nil)
	if left, mode := len(must(tokenfile.Load(tokens)).Points), must(os.Stat(tokens)).Mode(); left != 1 || mode != 0o600 {
		t.Fatalf("the file behind the link has %d tokens and the mode %v", left, mode)
	}
}
