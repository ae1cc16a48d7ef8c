package commands

import (
	"unicode/utf8"

	"github.com/holdfast/holdfast/internal/console"
)

// fileName is a name in JSON, whose strings cannot hold every byte.
type fileName struct {
	Name string `json:"name"`
	// Base64 has the exact bytes if they are not UTF-8.
	Base64 []byte `json:"name_base64,omitempty"`
}

func named(name string) fileName {
	if utf8.ValidString(name) {
		return fileName{Name: name}
	}
	return fileName{Name: console.Text(name), Base64: []byte(name)}
}
