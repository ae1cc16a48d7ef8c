package commands

import (
	"bufio"
	"fmt"
	"io"
	"os"
	"os/exec"
	"strconv"
	"strings"
)

// relay FAULT COMMAND... is a transport with a fault in the command's output:
//
//	banner  text comes first
//	drop=N  the connection ends after N lines
//	flip=N  the last digit of line N, counted from 0, is changed
//	lie     so is that of three answers in ten
//	stall   nothing comes, and the end of input is ignored
func relay() {
	fault, number, _ := strings.Cut(os.Args[1], "=")
	n, _ := strconv.Atoi(number)
	switch fault {
	case "banner":
		fmt.Print("Welcome to \x1b[31mbackup\r\nno end of line")
		fmt.Fprint(os.Stderr, "\x1b]0;title\x07\r\n")
	case "stall":
		r, w, _ := os.Pipe()
		_, _ = io.Copy(w, r)
	}
	child := exec.Command(os.Args[2], os.Args[3:]...)
	child.Stdin = os.Stdin
	out, _ := child.StdoutPipe()
	if err := child.Start(); err != nil {
		panic(err)
	}
	for i, lines := 0, bufio.NewScanner(out); lines.Scan(); i++ {
		line := lines.Bytes()
		if fault == "flip" && i == n || fault == "lie" && i%10 >= 7 {
			if last := &line[len(line)-1]; *last == '0' {
				*last = '1'
			} else {
				*last = '0'
			}
		}
		fmt.Printf("%s\n", line)
		if fault == "drop" && i+1 == n {
			_ = child.Process.Kill()
			_ = child.Wait()
			os.Exit(255)
		}
	}
	_ = child.Wait()
}
