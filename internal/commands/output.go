package commands

import (
	"bytes"
	"fmt"
	"io"
	"os"
	"reflect"
	"slices"
	"sync/atomic"

	"github.com/mattn/go-isatty"
	"github.com/spf13/cobra"

	"github.com/holdfast/holdfast/internal/console"
)

// checkedWriter remembers that a write failed, whether or not its caller looked.
type checkedWriter struct {
	w   io.Writer
	err atomic.Pointer[error]
}

func (c *checkedWriter) Write(p []byte) (int, error) {
	n, err := c.w.Write(p)
	if err != nil {
		c.err.CompareAndSwap(nil, new(err))
	}
	return n, err
}

func (c *checkedWriter) failure() error {
	if err := c.err.Load(); err != nil {
		return *err
	}
	return nil
}

// isTerminal reports whether a command's input or output is a terminal.
func isTerminal[T any](stream T) bool {
	switch s := any(stream).(type) {
	case *checkedWriter:
		return isTerminal(s.w)
	case *os.File:
		return isatty.IsTerminal(s.Fd())
	}
	return false
}

// page is text for a person. Whatever goes into it is made safe for a terminal.
type page struct{ text bytes.Buffer }

func (p *page) linef(format string, args ...any) {
	p.text.WriteString(console.Text(fmt.Sprintf(format, args...)) + "\n")
}

// gap separates paragraphs.
func (p *page) gap() {
	if p.text.Len() > 0 && !bytes.HasSuffix(p.text.Bytes(), []byte("\n\n")) {
		p.text.WriteByte('\n')
	}
}

func (p *page) columns(rows [][]string) {
	_ = console.Table(&p.text, rows) // a buffer cannot fail
}

// table is a paragraph in aligned columns.
func (p *page) table(rows [][]string) {
	p.gap()
	p.columns(rows)
	p.gap()
}

// facts is a table of labels and values, without the values that are empty.
func (p *page) facts(rows [][]string) {
	p.table(slices.DeleteFunc(rows, func(row []string) bool { return row[1] == "" }))
}

func wantsJSON(cmd *cobra.Command) bool { return cmd.Flag("json").Value.String() == "true" }

// show prints a command's result: doc with --json, and otherwise what describe writes.
func show[T any](cmd *cobra.Command, doc T, describe func(*page)) error {
	if wantsJSON(cmd) {
		fillLists(reflect.ValueOf(&doc))
		return console.JSON(cmd.OutOrStdout(), doc)
	}
	var p page
	describe(&p)
	if p.text.Len() == 0 {
		return nil
	}
	_, err := cmd.OutOrStdout().Write(append(bytes.TrimRight(p.text.Bytes(), "\n"), '\n'))
	return err
}

// showReport is show for a result that may tell of a fault, which sets the exit status.
func showReport[T any](cmd *cobra.Command, doc T, fault bool, describe func(*page)) error {
	if err := show(cmd, doc, describe); err != nil || !fault {
		return err
	}
	return console.ErrFault
}

// done is the result of a command that changes one named thing.
type done struct {
	Name   string `json:"name,omitempty"`
	Result string `json:"result"`
}

func showDone(cmd *cobra.Command, name, result, format string, args ...any) error {
	return show(cmd, done{name, result}, func(p *page) { p.linef(format, args...) })
}

// fillLists replaces every nil slice in v, which JSON would show as null.
func fillLists(v reflect.Value) {
	switch v.Kind() {
	case reflect.Pointer:
		fillLists(v.Elem())
	case reflect.Struct:
		for field, value := range v.Fields() {
			if field.IsExported() || field.Anonymous {
				fillLists(value)
			}
		}
	case reflect.Slice:
		if v.IsNil() && v.CanSet() {
			v.Set(reflect.MakeSlice(v.Type(), 0, 0))
		}
		for i := range v.Len() {
			fillLists(v.Index(i))
		}
	}
}

// notef tells the person at the terminal something that is no result.
func notef(w io.Writer, format string, args ...any) {
	fmt.Fprintln(w, console.Text(fmt.Sprintf(format, args...)))
}

func warnf(cmd *cobra.Command, format string, args ...any) {
	notef(cmd.ErrOrStderr(), "warning: "+format, args...)
}
