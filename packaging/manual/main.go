// Manual writes the man pages and shell completions of both commands, from their
// own help texts, into a folder that is laid out like /usr/share:
//
//	go run ./packaging/manual DIR
package main

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/commands"
	gateway "github.com/holdfast/holdfast/internal/s3/command"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: manual DIR")
		os.Exit(2)
	}
	if err := errors.Join(write(os.Args[1], commands.Root()), write(os.Args[1], gateway.Root())); err != nil {
		fmt.Fprintln(os.Stderr, "manual:", err)
		os.Exit(1)
	}
}

func write(dir string, root *cobra.Command) error {
	var bash, zsh, fish bytes.Buffer
	if err := errors.Join(root.GenBashCompletionV2(&bash, true), root.GenZshCompletion(&zsh), root.GenFishCompletion(&fish, true)); err != nil {
		return err
	}
	files := map[string][]byte{
		"bash-completion/completions/" + root.Name():         bash.Bytes(),
		"zsh/vendor-completions/_" + root.Name():             zsh.Bytes(),
		"fish/vendor_completions.d/" + root.Name() + ".fish": fish.Bytes(),
	}
	root.InitDefaultCompletionCmd()
	for pending := []*cobra.Command{root}; len(pending) > 0; pending = pending[1:] {
		files["man/man1/"+pageName(pending[0])+".1"] = manPage(pending[0])
		pending = append(pending, subcommands(pending[0])...)
	}
	for name, text := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
			return err
		}
		if err := os.WriteFile(path, text, 0o644); err != nil {
			return err
		}
	}
	return nil
}
