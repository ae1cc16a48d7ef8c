package parity_test

import (
	"fmt"
	"log"

	"github.com/holdfast/holdfast/parity"
)

// Four parity symbols mend one wrong symbol beside two erased ones.
func Example() {
	code, err := parity.New(6, 4)
	if err != nil {
		log.Fatal(err)
	}
	word := []uint64{11, 22, 33, 44, 55, 66, 0, 0, 0, 0}
	if err := code.Encode(word); err != nil {
		log.Fatal(err)
	}

	word[1], word[3], word[4] = 99, 0, 0
	wrong, err := code.Decode(word, []int{3, 4})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("wrong:", wrong, "message:", word[:6])
	// Output: wrong: [1] message: [11 22 33 44 55 66]
}
