package proof_test

import (
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"path/filepath"
	"strings"

	"github.com/holdfast/holdfast/proof"
)

// inProcess reaches a prover through a pipe. A real Dial would start ssh, or
// open a TLS connection.
func inProcess(prover func(context.Context, string, io.Reader, io.Writer) error, path string) proof.Remote {
	return proof.Remote{Dial: func(ctx context.Context) (io.ReadWriteCloser, error) {
		near, far := net.Pipe()
		done := make(chan error, 1)
		go func() {
			defer far.Close()
			done <- prover(ctx, path, far, far)
		}()
		return pipe{near, done}, nil
	}}
}

// pipe waits for its prover when it is closed.
type pipe struct {
	net.Conn
	done chan error
}

func (p pipe) Close() error {
	p.Conn.Close()
	return <-p.done
}

func must[T any](v T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return v
}

func save(path, content string) {
	must(0, os.MkdirAll(filepath.Dir(path), 0o700))
	must(0, os.WriteFile(path, []byte(content), 0o600))
}

func ExampleVerify() {
	ctx, dir := context.Background(), must(os.MkdirTemp("", "example"))
	defer os.RemoveAll(dir)
	photos, tokens := filepath.Join(dir, "photos"), filepath.Join(dir, "photos.tokens")
	save(filepath.Join(photos, "cat.jpg"), "a cat")
	save(filepath.Join(photos, "dog.jpg"), "a dog")
	must(proof.Mint(ctx, photos, tokens, proof.MintOptions{Count: 10}))

	save(filepath.Join(photos, "dog.jpg"), "a fog")
	report := must(proof.Verify(ctx, tokens, inProcess(proof.Prove, photos)))
	for _, f := range report.Findings {
		fmt.Println(f.Name, "is", f.Verdict)
	}
	fmt.Println(report.TokensLeft, "tokens left")
	// Output:
	// dog.jpg is wrong
	// 9 tokens left
}

func ExampleExtract() {
	ctx, dir := context.Background(), must(os.MkdirTemp("", "example"))
	defer os.RemoveAll(dir)
	notes, tokens := filepath.Join(dir, "notes"), filepath.Join(dir, "notes.tokens")
	save(filepath.Join(notes, "key.txt"), "The key is under the third flowerpot.")
	must(proof.Mint(ctx, notes, tokens, proof.MintOptions{}))

	file := must(proof.Extract(ctx, tokens, "key.txt", inProcess(proof.Prove, notes)))
	fmt.Println(string(file.Content))
	// Output: The key is under the third flowerpot.
}

func ExampleErase() {
	dir := must(os.MkdirTemp("", "example"))
	defer os.RemoveAll(dir)
	flash := filepath.Join(dir, "flash.img")
	save(flash, strings.Repeat("malware!", 512))

	firmware := strings.NewReader("new firmware")
	e := must(proof.Erase(context.Background(), inProcess(proof.ProveErasure, flash), proof.EraseOptions{
		Capacity: 4096,
		Image:    io.NewSectionReader(firmware, 0, firmware.Size()),
	}))
	fmt.Printf("fill %s, image %s, at most %d old bytes left\n", e.Fill, e.Image, e.Survivors)
	// Output: fill ok, image ok, at most 203 old bytes left
}

func ExampleOwnership() {
	const stored = "the minutes of the last meeting"
	challenge := proof.NewOwnership()
	want := must(challenge.Answer(strings.NewReader(stored)))

	for _, held := range []string{stored, "the minutes of the next meeting"} {
		fmt.Println(must(challenge.Answer(strings.NewReader(held))) == want)
	}
	// Output:
	// true
	// false
}
