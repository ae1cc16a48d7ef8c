//go:build external

package dashboard

import (
	"context"
	"crypto/rand"
	"fmt"
	"io"
	"strconv"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/holdfast/holdfast/client"
	"github.com/holdfast/holdfast/internal/api"
	"github.com/holdfast/holdfast/internal/cheat"
	"github.com/holdfast/holdfast/internal/link"
	"github.com/holdfast/holdfast/internal/local"
	"github.com/holdfast/holdfast/internal/local/site"
)

// cheatingCluster has a proxy, honest so far, in front of each of the named nodes.
func cheatingCluster(t *testing.T, names ...string) (*local.Cluster, map[string]*cheat.Proxy) {
	s := must(site.Open(t.TempDir(), site.Options{
		Coordinators: 3, Nodes: 8, Zones: []string{"east", "west", "north", "south"},
		Set: []string{"stripe.k=3", "stripe.m=3", "repair.auto=false"},
	}))
	t.Cleanup(s.Release)
	proxies := map[string]*cheat.Proxy{}
	for _, name := range names {
		proxies[name] = must(s.Proxy(name))
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	c := must(local.Start(ctx, s.Dir(), local.Options{}))
	t.Cleanup(func() {
		if err := c.Close(); err != nil {
			t.Error(err)
		}
	})
	return c, proxies
}

func TestPageOnARealCluster(t *testing.T) {
	t.Parallel()
	c, proxies := cheatingCluster(t, "n2", "n5", "n7")
	s, b := start(t, c.Conn()), newBrowser(t)
	store := must(client.Open(c.ClientConfig()))
	defer store.Close()
	put := func(name string, size int64) {
		must(store.Put(t.Context(), name, io.LimitReader(rand.Reader, size), client.PutOptions{}))
	}
	audit := func(times int) {
		for range times {
			must(c.Conn().Audit(t.Context(), "", nil))
		}
	}
	b.do(chromedp.Navigate("http://" + s.address))
	b.says("#health", "no valid token")
	b.do(chromedp.Evaluate[chromedp.Void]("void (location = " + strconv.Quote(s.URL()) + ")"))
	b.says("#health", "no bytes are stored yet")
	b.await(`location.href.endsWith("/") && rows.length === 8`)
	b.shot("empty")
	b.do(chromedp.Reload()) // the token has left the address, and must still work

	for i := range 32 {
		put(fmt.Sprintf("photos/trip/img-%04d.jpg", i), 600_000+int64(i)*9_000)
	}
	audit(12)
	b.says("#health", "Data is safe: 32 objects")
	b.says("#cards", "Can lose 3 chunks", "8 of 8 nodes", "leader", "Bytes checked", "Bytes moved", "every 24 h")
	b.await(`$$("#grid path").length === 8 && $$("#grid path.ok").length === 8`)

	t.Log("the button starts a round, which names the cheater")
	proxies["n7"].Behave(cheat.Random())
	b.tabTo("header button")
	b.press(kb.Enter)
	b.says("#viewer", "found faults")
	b.await(`rows[0] === "n7" && $$("#grid path.wrong").length === 1 && $('.row[data-key="n7"] path.wrong') && document.activeElement.matches("header button")`)
	b.says("#cards", "Can lose 2 chunks")
	proxies["n7"].Behave(cheat.Behaviour{})
	must(link.Call(t.Context(), c.Conn(), api.Pardon, api.Name{Name: "n7"}))
	must(link.Call(t.Context(), c.Conn(), api.Repair, api.RepairRequest{}))
	audit(8)

	t.Log("colluders rise to the top, side by side")
	for i, behaviour := range cheat.Collude(2) {
		proxies[[]string{"n2", "n5"}[i]].Behave(behaviour)
	}
	audit(3)
	must(link.Call(t.Context(), c.Conn(), api.NoteBackup, api.None{}))
	b.do(chromedp.Reload())
	b.says("#groups", "n2, n5 were wrong together")
	b.await(`rows.slice(0, 2).sort().join() === "n2,n5" && $$("#grid path.group").length === 2`)
	b.says("#detail", "more nodes than audit.r", "photos/trip/img-")

	t.Log("the keyboard leads from a mark to the evidence, and on to an object's chunks")
	b.tabTo("button.row")
	b.press(kb.ArrowDown, kb.ArrowRight, kb.ArrowRight, kb.ArrowRight)
	second := b.eval("rows[1]")
	b.await(`/^` + second + ` in round \d+: \d+ ok$/.test($("#readout").innerText)`)
	b.press(kb.ArrowLeft)
	b.says("#readout", "wrong", "in the group n2, n5")
	b.press(kb.Enter)
	b.says("#detail", "Node "+second, "Evidence", "(group n2, n5)", "photos/trip/img-")
	b.tabTo(`#detail [data-action="object"]`)
	b.press(kb.Enter)
	b.says("#object", "Tokens left", second+" wrong")
	b.await(`$$("#object .chip").length === 6`)
	b.eval("scrollTo(0, 0), document.activeElement.blur()")
	b.shot("light")
	light := b.eval("getComputedStyle(document.body).backgroundColor")
	b.scheme("dark")
	b.await("getComputedStyle(document.body).backgroundColor !== " + strconv.Quote(light))
	b.shot("dark")
	b.scheme("light")

	t.Log("a long listing comes in pages")
	b.tabTo("#prefix")
	b.press("photos/trip/")
	b.says("#listing", "img-0014.jpg")
	b.tabTo(`[data-action="forward"]`)
	b.press(kb.Enter)
	b.says("#listing", "img-0015.jpg")
	b.press(kb.Enter)
	b.await(`$$("#listing tbody tr").length === 2 && $("#listing").innerText.includes("img-0031.jpg")`)

	t.Log("names stay text")
	b.resize(375, 700)
	hostile := map[string]string{
		`<img src=x onerror=console.error(1)>`: `<img src=x onerror=console.error(1)>`,
		`"><script>console.error(2)<script>`:   `"><script>console.error(2)<script>`,
		"a&amp;b#c?d=%41+'":                    "a&amp;b#c?d=%41+'",
		"two\nlines\x1b[2J\u202egpj.exe":       `two\nlines\u001b[2J\u202egpj.exe`,
		fmt.Sprintf("%01000d", 0):              fmt.Sprintf("%01000d", 0),
	}
	for key := range hostile {
		put("odd/"+key, 100)
	}
	b.eval(`$("#prefix").select()`)
	b.press("odd/")
	for _, shown := range hostile {
		link := `$$("#listing .link").find((l) => l.textContent === ` + strconv.Quote(shown) + `)`
		b.await(link)
		b.eval(link + ".click()")
		b.says("#object", "odd/"+shown, "100 B in 1 stripe")
		b.fits()
	}
	b.await(`!$("body img, body script")`)
	b.shot("narrow")
	b.resize(1360, 900)

	t.Log("the page says when the cluster stops, and recovers by itself")
	each := func(do func(string) error) {
		for _, name := range c.Coordinators() {
			if err := do(name); err != nil {
				t.Fatal(err)
			}
		}
	}
	each(c.Stop)
	b.says("#health", "The cluster is unreachable", "may be out of date")
	b.await(`rows.length === 8 && $("header button").ariaDisabled === "true"`)
	b.shot("unreachable")
	each(c.Resume)
	b.await(`!document.body.matches(".stale")`)

	t.Log("a reader gets no button")
	guest := must(Start(DefaultListen, reader(t, c, "odd")))
	b.do(chromedp.Navigate(guest.URL()))
	b.says("#viewer", "guest (read, only odd)")
	b.says("#listing", "odd/")
	b.await(`!$('[data-action="audit"]') && !document.body.innerText.includes("photos")`)
	if err := guest.Close(); err != nil {
		t.Fatal(err)
	}
	b.says("#health", "The dashboard has stopped")
}

func TestPageWith200Nodes(t *testing.T) {
	t.Parallel()
	m := newMock(t, 200, 100)
	const hostile = "<b onclick=x>\u202e"
	m.change(func() {
		status, pair := &m.status, []string{"n88", "n171"}
		for i := range m.rounds {
			r := &m.rounds[i]
			if i < 30 && i%4 != 3 {
				r.Nodes[87].Wrong, r.Nodes[170].Wrong, r.Groups = 12, 12, []api.Group{{Nodes: pair, Stripes: 12, ExceedsR: true}}
			}
			r.Nodes[142].Wrong = int64(max(0, 2-i%9))
			r.Nodes[60].Silent = int64(max(0, 6-i))
			if i%23 == 22 {
				r.Nodes[i].Missing, r.Nodes[2*i].Unverified = 1, 1
			}
		}
		status.Groups = []api.TrackedGroup{{Nodes: pair, Rounds: 23, LastRound: 100}}
		status.Nodes[87].Standing, status.Nodes[170].Standing, status.Nodes[142].Standing = "excluded", "excluded", "suspect"
		status.Nodes[60].State, status.Nodes[199].Zone = api.Dead, hostile
		status.Audit.Running = &api.Report{Round: 101, Progress: 0.37, BytesChecked: 22 << 40, BytesTransferred: 150 << 20}
		status.Health, status.Summary = api.Damaged, `Data is damaged: too few sound chunks in 1 of 1000000 stripes. See "holdfast lost" for the objects.`
		status.Redundancy = []api.Redundancy{{Left: 2, Stripes: 969_987}, {Left: 1, Stripes: 30_000}, {Left: 0, Stripes: 12}, {Left: -1, Stripes: 1}}
		status.Repair.Queued, status.Repair.Waiting = 24, 30_000
		m.lost.Objects = []string{"b/" + hostile}
		m.object.Stripes = make([]api.Stripe, 25)
		for i := range m.object.Stripes {
			m.object.Stripes[i] = api.Stripe{K: 4, M: 2, Verified: status.Time, Chunks: []api.Chunk{{Node: "n61"}}}
		}
	})
	b := newBrowser(t)
	b.do(chromedp.Navigate(start(t, m.conn).URL()))
	b.await(`rows.length === 200 && rows.slice(0, 4).join() === "n88,n171,n143,n61" && $$("#grid *").length < 2000`)
	b.await(`["group", "wrong", "missing", "silent", "unverified", "ok"].every((mark) => $("#grid path." + mark))`)
	b.await(`new Set($$("#legend path").map((p) => p.getAttribute("d"))).size === 6`)
	b.says("#cards", "Round 101 is running, 37%", "(153,791 to 1)", "24 chunks", "30,000 chunks", "Cannot be read")
	b.says("#warnings", "1 object beyond repair", `b/<b onclick=x>\u202e`)
	b.shot("large")
	t.Logf("one redraw takes %s ms", b.eval(`Math.round(Math.min(...Array.from({length: 5}, (_, t) =>
		(t = performance.now(), dispatchEvent(new Event("resize")), document.body.offsetHeight, performance.now() - t))))`))

	t.Log("an update that reorders the rows keeps the focus and the scroll positions")
	b.resize(375, 700)
	b.fits()
	b.tabTo("button.row")
	b.press(kb.PageDown, kb.PageDown, kb.PageDown)
	focused := b.eval(`(window.held = document.activeElement).dataset.key`)
	const positions = `[scrollY, $("#grid").scrollTop, $("#grid").scrollLeft]`
	b.eval(`$("#grid").scrollLeft = 120`)
	before := b.eval(positions)
	b.await(positions + `.every((p) => p > 0)`)
	m.change(func() {
		m.finishRound()
		m.status.Nodes[must(strconv.Atoi(focused[1:]))-1].State = api.Dead
	})
	b.await(`$(".head text").textContent === "101" && rows.indexOf(held.dataset.key) === 4`)
	if after := b.eval(positions); after != before || b.eval("document.activeElement === held") != "true" {
		t.Errorf("scrolled from %s to %s, and the focus is on %s", before, after, b.eval("document.activeElement.outerHTML.slice(0, 80)"))
	}
	m.change(func() {
		if m.listed != 100+fewRounds {
			t.Errorf("%d rounds were fetched in %d calls", m.listed, m.calls)
		}
	})

	t.Log("the mouse and the filter")
	b.resize(1360, 900)
	b.click("#filter")
	b.press("<b on")
	b.await(`rows.join() === "n200" && !$("b")`)
	b.click("button.row .strip")
	b.await(`/Node n200[^]*In round 5[12]: 30,000 ok/.test($("#detail").innerText)`)
	b.click(".lost .link")
	b.says("#object", "Stripes 1 to 10", "n61 down", "5 not written")
	b.click(`#object [data-key="Next"]`)
	b.says("#object", "Stripes 11 to 20")

	m.change(func() { m.status.Leader = "" })
	b.says("#health", "one coordinator's own view")
	b.await(`document.body.matches(".stale") && $("header button").ariaDisabled === "true"`)
}
