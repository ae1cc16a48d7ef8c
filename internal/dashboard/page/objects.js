// The list of objects, a page at a time, and the chunks of the chosen one.

import { pending } from "./detail.js";
import { button, h, row, show, step, table } from "./dom.js";
import { bytes, count, relative } from "./format.js";
import { icon } from "./marks.js";

// folderOf is a prefix up to and including its last slash.
const folderOf = (prefix) => prefix.slice(0, prefix.lastIndexOf("/") + 1);

export function showListing(state, answer) {
  const folder = folderOf(state.prefix);
  const { entries, next } = answer.value ?? {};
  const describe = (e) => row(`${e.kind} ${e.name}`,
    button(".link.name", e.kind === "object" ? "object" : "open", e.name, e.name.slice(folder.length) || e.name),
    e.kind !== "prefix" && bytes(e.size),
    e.kind === "bucket" ? count(e.objects ?? 0, "object") : e.modified && relative(e.modified, state.status.time));
  show("listing",
    state.prefix !== "" && h("div.steps", {}, step("Up", "open", folderOf(state.prefix.slice(0, -1)), true), h("span.quiet.name", {}, folder),
      pager(state, next)),
    state.prefix === "" && (next || state.pages.length > 0) && h("div.steps", {}, h("span", {}), pager(state, next)),
    !entries ? pending(answer)
      : entries.length ? table(folder ? ["Name", "Size", "Written"] : ["Bucket", "Size", "Holds"], entries.map(describe))
        : h("p.quiet", {}, state.prefix ? "Nothing starts with that." : "There are no buckets yet."));
}

function pager({ pages }, next) {
  return (next || pages.length > 0) && [step("Previous", "back", "", pages.length > 0), step("Next", "forward", next, Boolean(next))];
}

export function showObject(state, answer) {
  if (!state.object) {
    show("object", h("div.bar", {}, h("h2", {}, "Chunks")), h("p.quiet", {}, "Choose an object to see which nodes hold it, and when it was last verified."));
    return;
  }
  const o = answer.value;
  const now = state.status.time;
  const down = new Set(state.status.nodes.filter((n) => n.state !== "alive").map((n) => n.name));
  const chunk = (c) => {
    const trouble = c.damage ?? (down.has(c.node) && "down");
    const chip = button(".chip", "node", c.node, icon(c.damage ?? (trouble ? "silent" : "ok")), c.node, trouble && ` ${trouble}`);
    chip.title = `position ${c.position}, ${bytes(c.size)}, chunk ${c.id}`;
    return chip;
  };
  const end = o && o.first + o.stripes.length;
  show("object",
    h("div.bar", {}, h("h2.name", {}, state.object), state.viewer.role === "admin" && step("Audit this", "audit", state.object, state.mayAudit && o?.all > 0)),
    !o && pending(answer),
    o && h("p.quiet", {}, `${bytes(o.size)} in ${count(o.all, "stripe")}, written `, relative(o.modified, now), `, revision ${o.revision}`, o.content_type && `, ${o.content_type}`),
    o?.all > 0 && table(["Stripe", "Chunks by node", "Verified", "Tokens left"], o.stripes.map((s, i) => row(o.first + i,
      h("span", { title: `${s.id}, ${bytes(s.size)}, ${s.protocol}` }, o.first + i + 1, h("span.quiet", {}, ` ${s.k}+${s.m}`)),
      [s.chunks.map(chunk), s.chunks.length < s.k + s.m && h("span.warn", {}, `${s.k + s.m - s.chunks.length} not written`)],
      relative(s.verified, now), s.tokens))),
    (state.stripePage > 0 || end < o?.all) && h("div.steps", {}, h("span.quiet", {}, o && `Stripes ${o.first + 1} to ${end}`),
      step("Previous", "stripes", state.stripePage - 1, state.stripePage > 0), step("Next", "stripes", state.stripePage + 1, end < o?.all)));
}
