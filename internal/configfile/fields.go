package configfile

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Field is one key.
type Field struct {
	Key      string // NAME or TABLE.NAME
	Value    Value
	Doc      string // the comment above it in a written file
	Required bool
}

// Fields is all the keys of one kind of file.
type Fields []Field

func (fs Fields) find(key string) (Field, bool) {
	if i := slices.IndexFunc(fs, func(f Field) bool { return f.Key == key }); i >= 0 {
		return fs[i], true
	}
	return Field{}, false
}

func (fs Fields) hasTable(name string) bool {
	return slices.ContainsFunc(fs, func(f Field) bool { return strings.HasPrefix(f.Key, name+".") })
}

// Set gives one key a value, written as in a file or without its quotes.
func (fs Fields) Set(key, text string) error {
	field, ok := fs.find(key)
	if !ok {
		return fs.unknown(key)
	}
	if n := len(text); n >= 2 && text[0] == text[n-1] && (text[0] == '"' || text[0] == '\'') {
		text = text[1 : n-1]
	}
	return field.Value.parse(text)
}

// Encode returns the fields' present values as commented TOML, the keys outside
// any table first.
func (fs Fields) Encode() string {
	var top, tables strings.Builder
	current := ""
	for _, f := range fs {
		out := &top
		table, name := splitKey(f.Key)
		if table != "" {
			out = &tables
			if table != current {
				fmt.Fprintf(out, "\n[%s]\n", table)
				current = table
			}
		} else if f.Doc != "" {
			out.WriteString("\n")
		}
		for line := range strings.Lines(f.Doc) {
			fmt.Fprintf(out, "# %s\n", strings.TrimSpace(line))
		}
		fmt.Fprintf(out, "%s = %s\n", name, f.Value.format())
	}
	return top.String() + tables.String()
}

func splitKey(key string) (table, name string) {
	i := strings.LastIndexByte(key, '.')
	return key[:max(i, 0)], key[i+1:]
}

// unknown suggests the key that was probably meant, or else lists the choices.
func (fs Fields) unknown(key string) error {
	key = strings.ToLower(key[:min(len(key), 80)])
	table, name := splitKey(key)
	best, least := "", 1+min(2, max(1, len(name)/3))
	var choices []string
	for _, f := range fs {
		t, n := splitKey(f.Key)
		for _, candidate := range []string{f.Key, t} {
			if d := distance(key, candidate); d < least && candidate != "" {
				best, least = candidate, d
			}
		}
		switch {
		case t == table:
			choices = append(choices, n)
		case table == "" && !slices.Contains(choices, "["+t+"]"):
			choices = append(choices, "["+t+"]")
		}
	}
	if best != "" {
		return fmt.Errorf("unknown key; did you mean %s?", best)
	}
	if _, ok := fs.find(name); ok {
		return fmt.Errorf("unknown key; did you mean %s, which goes above the first [table]?", name)
	}
	for _, f := range fs {
		if _, n := splitKey(f.Key); n == name {
			return fmt.Errorf("unknown key; did you mean %s?", f.Key)
		}
	}
	if len(choices) == 0 && table != "" {
		return fs.unknown(table)
	}
	return errors.New("unknown key; expected one of " + strings.Join(choices, ", "))
}

// distance counts the insertions, deletions, changes and swaps from a to b.
func distance(a, b string) int {
	d := make([][]int, len(a)+1)
	for i := range d {
		d[i] = make([]int, len(b)+1)
		for j := range d[i] {
			if i == 0 || j == 0 {
				d[i][j] = i + j
				continue
			}
			change := d[i-1][j-1]
			if a[i-1] != b[j-1] {
				change++
			}
			d[i][j] = min(change, d[i-1][j]+1, d[i][j-1]+1)
			if i > 1 && j > 1 && a[i-1] == b[j-2] && a[i-2] == b[j-1] {
				d[i][j] = min(d[i][j], d[i-2][j-2]+1)
			}
		}
	}
	return d[len(a)][len(b)]
}
