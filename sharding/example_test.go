package sharding_test

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"log"
	"os"
	"strings"

	"github.com/holdfast/holdfast/sharding"
)

// Store a text as 2+1 chunks, damage one, and read the text from the others.
func Example() {
	check := func(err error) {
		if err != nil {
			log.Fatal(err)
		}
	}
	master := make([]byte, 32)
	_, err := rand.Read(master)
	check(err)
	layout, err := sharding.NewLayout(2, 1)
	check(err)
	codec, err := sharding.NewCodec(master, layout)
	check(err)

	chunks := make([]bytes.Buffer, layout.Chunks())
	encoder := codec.Encode(strings.NewReader("Any two chunks will do.\n"))
	var size int64
	for {
		row, err := encoder.Next()
		if errors.Is(err, io.EOF) {
			break
		}
		check(err)
		for position, block := range row.Blocks {
			chunks[position].Write(block)
		}
		size += int64(row.Size)
		row.Release()
	}
	fmt.Printf("%d bytes in %d chunks of %d\n", size, len(chunks), chunks[0].Len())

	chunks[0].Bytes()[3] ^= 1

	decoder := codec.Decode(encoder.ID(), size)
	blocks := make([]*sharding.Block, layout.Chunks())
	for row := range layout.Rows(size) {
		for position := range blocks {
			if blocks[position], err = decoder.ReadBlock(&chunks[position], position, row, nil); err != nil {
				fmt.Println(err)
			}
		}
		check(decoder.WriteRow(os.Stdout, blocks, 0, size))
		for _, block := range blocks {
			block.Release()
		}
	}
	// Output:
	// 24 bytes in 3 chunks of 28
	// position 0, row 0: the block is damaged
	// Any two chunks will do.
}
