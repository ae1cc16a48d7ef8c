//go:build external

package dashboard

import (
	"context"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"
)

var shots = flag.String("shots", "", "save screenshots in this `folder`")

// browser is one tab of a headless Chromium that can reach only loopback.
type browser struct {
	*testing.T
	ctx context.Context
}

// newBrowser fails the test if the page throws, or breaks its content policy.
func newBrowser(t *testing.T) *browser {
	ctx, cancel := context.WithTimeout(context.Background(), 3*time.Minute)
	ctx, stop := chromedp.NewExecAllocator(ctx, append(chromedp.DefaultExecAllocatorOptions[:],
		chromedp.Flag("disable-background-networking", true),
		chromedp.Flag("disable-component-update", true),
		chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"),
		chromedp.DisableGPU,
	)...)
	ctx, closeTab := chromedp.NewContext(ctx)
	messages := chromedp.Console(ctx)
	var watching sync.WaitGroup
	watching.Go(func() {
		for m, err := range messages {
			if err != nil {
				return
			}
			if m.Source != "network" { // which reports every refusal that a test provokes
				t.Errorf("the console says: %s", m)
			}
		}
	})
	t.Cleanup(func() {
		closeTab()
		stop()
		cancel()
		watching.Wait()
	})
	b := &browser{t, ctx}
	b.resize(1360, 800)
	b.scheme("light")
	return b
}

func (b *browser) do(steps ...chromedp.Action[chromedp.Void]) {
	b.Helper()
	if err := chromedp.Do(b.ctx, steps...); err != nil {
		b.Fatal(err)
	}
}

func (b *browser) resize(width, height int64) { b.do(chromedp.EmulateViewport(width, height)) }

func (b *browser) scheme(name string) {
	must(chromedp.Call(b.ctx, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{
		Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: name}},
	}))
}

// script gives an expression $ and $$ for selectors, and rows for the grid's names.
func script(expression string) string {
	return `(($, $$, rows = $$("button.row").map((r) => r.dataset.key)) => (` + expression + `))` +
		`((s) => document.querySelector(s), (s) => [...document.querySelectorAll(s)])`
}

func (b *browser) eval(expression string) string {
	b.Helper()
	text, err := chromedp.Run(b.ctx, chromedp.Evaluate[string]("String("+script(expression)+")"))
	if err != nil {
		b.Fatalf("%s: %v", expression, err)
	}
	return text
}

// await waits until an expression holds.
func (b *browser) await(expression string) {
	b.Helper()
	for deadline := time.Now().Add(40 * time.Second); b.eval("Boolean("+expression+")") != "true"; time.Sleep(25 * time.Millisecond) {
		if time.Now().After(deadline) {
			b.shot("failure")
			b.Fatalf("never true: %s\nthe page says:\n%.4000s", expression, b.eval("document.body.innerText"))
		}
	}
}

// says waits until the element shows each of the texts.
func (b *browser) says(selector string, texts ...string) {
	b.Helper()
	for _, text := range texts {
		b.await(fmt.Sprintf("$(%q)?.innerText.includes(%s)", selector, strconv.QuoteToASCII(text)))
	}
}

func (b *browser) press(keys ...string) {
	b.Helper()
	for _, key := range keys {
		b.do(chromedp.KeyEvent(key))
	}
}

// tabTo presses Tab until the focus is on an element that matches.
func (b *browser) tabTo(selector string) {
	b.Helper()
	b.await(fmt.Sprintf("$(%q)", selector))
	for range 100 {
		if b.eval(fmt.Sprintf("document.activeElement.matches(%q)", selector)) == "true" {
			return
		}
		b.press("\t")
	}
	b.Fatalf("the keyboard does not reach %s", selector)
}

func (b *browser) click(selector string) {
	b.Helper()
	b.await(fmt.Sprintf("$(%q)", selector))
	b.do(chromedp.Click(chromedp.CSS(selector)))
}

// fits checks that the page does not scroll sideways.
func (b *browser) fits() {
	b.Helper()
	b.await("document.documentElement.scrollWidth <= document.documentElement.clientWidth")
}

func (b *browser) shot(name string) {
	b.Helper()
	if *shots == "" {
		return
	}
	if err := os.WriteFile(filepath.Join(*shots, name+".png"), must(chromedp.Run(b.ctx, chromedp.FullScreenshot(100))), 0o644); err != nil {
		b.Fatal(err)
	}
}
