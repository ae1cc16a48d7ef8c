package textfile

import (
	"bytes"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func savedForms() map[string]string {
	return map[string]string{
		"plain":          "aé\n",
		"mark":           "\xef\xbb\xbfaé\n",
		"CRLF":           "aé\r\n",
		"CR":             "aé\r",
		"Ctrl-Z":         "aé\r\n\x1a",
		"UTF-16LE":       "\xff\xfea\x00\xe9\x00\r\x00\n\x00",
		"UTF-16BE":       "\xfe\xff\x00a\x00\xe9\x00\n",
		"UTF-16LE, bare": "a\x00\xe9\x00\n\x00",
		"UTF-16BE, bare": "\x00a\x00\xe9\x00\n",
		"UTF-32LE":       "\xff\xfe\x00\x00a\x00\x00\x00\xe9\x00\x00\x00\n\x00\x00\x00",
		"UTF-32BE":       "\x00\x00\xfe\xff\x00\x00\x00a\x00\x00\x00\xe9\x00\x00\x00\n",
	}
}

func TestEveryFormGivesTheSameText(t *testing.T) {
	for name, data := range savedForms() {
		if got, err := Decode([]byte(data)); err != nil || string(got) != "aé\n" {
			t.Errorf("%s: %q, %v", name, got, err)
		}
	}
}

func TestReadRefuses(t *testing.T) {
	path := filepath.Join(t.TempDir(), "f")
	for want, data := range map[string]string{
		"limit of 256 KiB":      strings.Repeat("#", maxSize+1),
		"not a text file":       "\x7fELF\x00\x00",
		"middle of a character": "\xff\xfea",
	} {
		if err := os.WriteFile(path, []byte(data), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Read(path); err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), path) {
			t.Errorf("got %v, want the path and %q", err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for _, data := range savedForms() {
		f.Add([]byte(data))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		if text, err := Decode(data); err == nil && (bytes.ContainsAny(text, "\r\x00") || bytes.HasPrefix(text, []byte("\ufeff"))) {
			t.Errorf("%q became %q", data, text)
		}
	})
}
