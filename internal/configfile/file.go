// Package configfile binds the keys of a TOML file to Go variables. One list of
// fields reads a file, takes KEY=VALUE overrides and writes a commented file,
// and every error says where it lies and what was expected.
package configfile

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"

	"github.com/holdfast/holdfast/internal/console"
	"github.com/holdfast/holdfast/internal/textfile"
)

// maxKeys keeps the work on a wrong file small.
const maxKeys = 1000

// File is a parsed TOML file.
type File struct {
	path    string
	text    []byte
	entries []entry
}

// entry is a key or a table's header, with its full dotted name.
type entry struct {
	key   string
	line  int
	kind  unstable.Kind
	text  string  // of a scalar
	items []entry // of an array
}

// Read parses the file at path, in whichever encoding it was saved.
func Read(path string) (*File, error) {
	if info, err := os.Stat(path); err == nil && info.IsDir() {
		return nil, fmt.Errorf("%s is a folder; expected a config file", path)
	}
	text, err := textfile.Read(path)
	if err != nil {
		return nil, err
	}
	return Parse(path, text)
}

// Parse checks the syntax of text, which came from path.
func Parse(path string, text []byte) (*File, error) {
	// Bytes of a legacy code page may stay in comments. Values refuse the mark.
	f := &File{path: path, text: bytes.ToValidUTF8(text, []byte(undecodable))}
	var p unstable.Parser
	p.Reset(f.text)
	table := ""
	for len(f.entries) <= maxKeys && p.NextExpression() {
		if n := p.Expression(); n.Kind == unstable.KeyValue {
			f.add(table, n)
		} else {
			e := f.named("", n)
			f.entries, table = append(f.entries, e), e.key+"."
		}
	}
	if len(f.entries) > maxKeys {
		return nil, fmt.Errorf("%s: more than the limit of %d keys; is it the right file?", path, maxKeys)
	}
	for i, e := range f.entries {
		if j := slices.IndexFunc(f.entries[:i], func(o entry) bool { return o.key == e.key }); j >= 0 && e.kind != unstable.ArrayTable {
			return nil, f.errorAt(e.line, e.key, fmt.Errorf("expected once, but it is on line %d too", f.entries[j].line))
		}
	}
	// The parser above gives positions. Only the decoder knows all of TOML's rules.
	if err := toml.Unmarshal(f.text, new(map[string]any)); err != nil {
		return nil, f.syntaxError(err)
	}
	return f, nil
}

func (f *File) named(prefix string, n *unstable.Node) entry {
	e := entry{kind: n.Kind}
	var parts []string
	for it := n.Key(); it.Next(); {
		parts = append(parts, string(it.Node().Data))
		e.line = f.lineOf(it.Node())
	}
	e.key = prefix + strings.Join(parts, ".")
	return e
}

func (f *File) lineOf(n *unstable.Node) int {
	return 1 + bytes.Count(f.text[:n.Raw.Offset], []byte("\n"))
}

func (f *File) add(prefix string, pair *unstable.Node) {
	e, value := f.named(prefix, pair), pair.Value()
	e.kind, e.text = value.Kind, string(value.Data)
	for it := value.Children(); e.kind == unstable.Array && it.Next(); {
		item := entry{key: e.key, line: e.line, kind: it.Node().Kind, text: string(it.Node().Data)}
		if item.kind == unstable.String {
			item.line = f.lineOf(it.Node())
		}
		e.items = append(e.items, item)
	}
	f.entries = append(f.entries, e)
	// No key lies deeper than TABLE.KEY, so deeper tables are left to be unknown.
	for it := value.Children(); e.kind == unstable.InlineTable && prefix == "" && len(f.entries) <= maxKeys && it.Next(); {
		f.add(e.key+".", it.Node())
	}
}

var assignment = regexp.MustCompile(`^\s*([\w.-]+)\s*([=:])\s*(.*)`)

func (f *File) syntaxError(err error) error {
	var decode *toml.DecodeError
	if !errors.As(err, &decode) {
		return fmt.Errorf("%s: not valid TOML: %s", f.path, console.Text(err.Error()))
	}
	line, _ := decode.Position()
	lines := strings.Split(string(f.text), "\n")
	source := lines[min(max(line, 1), len(lines))-1]
	key, hint := "", "expected KEY = VALUE, [TABLE] or a # comment"
	if m := assignment.FindStringSubmatch(source); m != nil {
		key = f.tableAt(line) + m[1]
		if m[2] == "=" {
			hint = `expected one value: a whole number, true, false, text in straight quotes such as "24h", or a [list]`
		}
	}
	// The library names a stray character by its first byte, which misleads.
	cause := fmt.Sprintf(" (%.200s)", console.Text(strings.TrimPrefix(err.Error(), "toml: ")))
	switch {
	case strings.ContainsAny(source, "“”‘’„"):
		cause, hint = "", "expected straight quotes, found curly ones"
	case strings.Contains(source, undecodable): // in Shift JIS, half a character may be a backslash
		cause, hint = "", "expected Unicode text (save the file as UTF-8)"
	case strings.Contains(source, `\`):
		hint = `write a path with backslashes in single quotes, as in 'C:\holdfast'`
	case strings.ContainsAny(source, "\u00a0\u200b\u202f\u3000\ufeff"):
		cause, hint = "", "the line holds a no-break or invisible space; type it again"
	}
	return f.errorAt(line, key, fmt.Errorf("not valid TOML%s; %s", cause, hint))
}

// tableAt returns the prefix that keys on a line get from the header above it.
func (f *File) tableAt(line int) string {
	for _, e := range slices.Backward(f.entries) {
		if e.kind == unstable.Table && e.line < line {
			return e.key + "."
		}
	}
	return ""
}

// Lookup returns the text of a key's value, and whether the file has the key.
func (f *File) Lookup(key string) (string, bool) {
	e, ok := f.find(key)
	return e.text, ok
}

func (f *File) find(key string) (entry, bool) {
	if i := slices.IndexFunc(f.entries, func(e entry) bool { return e.key == key }); i >= 0 {
		return f.entries[i], true
	}
	return entry{}, false
}

// Blame places err at the first of keys that the file sets. If it sets none,
// the place is where the first would go: its table, or else the file.
func (f *File) Blame(err error, keys ...string) error {
	for _, key := range keys {
		if e, ok := f.find(key); ok {
			return f.errorAt(e.line, key, err)
		}
	}
	table, _, _ := strings.Cut(keys[0], ".")
	e, _ := f.find(table)
	return f.errorAt(e.line, keys[0], err)
}

func (f *File) errorAt(line int, key string, err error) error {
	place := f.path
	if line > 0 {
		place += fmt.Sprintf(":%d", line)
	}
	if key != "" {
		place += fmt.Sprintf(": %.80s", console.Text(key))
	}
	return fmt.Errorf("%s: %w", place, err)
}

// Decode sets the fields that the file names. Any other key is an error.
func (f *File) Decode(fields Fields) error {
	for _, e := range f.entries {
		field, known := fields.find(e.key)
		var err error
		switch {
		case known:
			e.line, err = field.Value.decode(e)
		case !fields.hasTable(e.key):
			err = fields.unknown(e.key)
		case e.kind != unstable.Table && e.kind != unstable.InlineTable:
			err = fmt.Errorf("expected a table, written [%s]", e.key)
		}
		if err != nil {
			return f.errorAt(e.line, e.key, err)
		}
	}
	if len(f.entries) == 0 {
		return fmt.Errorf("%s: the file is empty, or all comments", f.path)
	}
	for _, field := range fields {
		if _, ok := f.find(field.Key); field.Required && !ok {
			return f.Blame(fmt.Errorf("missing; expected %s", field.Value.expected), field.Key)
		}
	}
	return nil
}
