package consensus

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/hashicorp/raft"
)

const entries = 3 * trimStep

func filled(t *testing.T) *disk {
	d, err := openDisk(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	var all []*raft.Log
	for index := uint64(1); index <= entries; index++ {
		all = append(all, &raft.Log{Index: index, Term: 1, Type: raft.LogNoop})
	}
	if err := d.StoreLogs(all); err != nil {
		t.Fatal(err)
	}
	return d
}

func TestTrimmingInStepsKeepsTheRest(t *testing.T) {
	d := filled(t)
	defer d.Close()
	if err := d.DeleteRange(1, entries-5); err != nil {
		t.Fatal(err)
	}
	first, _ := d.FirstIndex()
	if last, _ := d.LastIndex(); first != entries-4 || last != entries {
		t.Fatalf("entries %d to %d are left", first, last)
	}
}

func TestDamagedPagesGiveAnErrorAndNoPanic(t *testing.T) {
	d := filled(t)
	d.Close()
	path, page := filepath.Join(d.dir, "log.db"), os.Getpagesize()
	whole, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	refused := 0
	for at := 2 * page; at < len(whole); at += 5 * page {
		for _, skip := range []int{0, 16} { // with the page's header, and without
			damaged := bytes.Clone(whole)
			copy(damaged[at+skip:], bytes.Repeat([]byte{0x5a}, 64))
			dir := t.TempDir()
			if err := os.WriteFile(filepath.Join(dir, "log.db"), damaged, 0o600); err != nil {
				t.Fatal(err)
			}
			if d, err := openDisk(dir); err == nil {
				d.Close()
			} else if refused++; !strings.Contains(err.Error(), "move that folder away") {
				t.Fatal(err)
			}
		}
	}
	if refused < 10 {
		t.Fatalf("only %d damaged files were refused", refused)
	}
}
