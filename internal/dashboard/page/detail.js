// The pane beside the grid: a node with its evidence, or else a round.

import { button, facts, h, joined, row, show, table } from "./dom.js";
import { bytes, count, number, relative, sentence, span, sum, traffic } from "./format.js";
import { badges, icon, tally, verdicts } from "./marks.js";

const nodeLink = (name) => button(".link", "node", name, name);

// pending stands in for an answer that has not come.
export const pending = (answer) => (answer.error ? h("p.bad", {}, sentence(answer.error.message)) : h("p.quiet", {}, "Asking…"));

// totals adds up the verdicts of a round, or of one node in it.
function totals(round, node) {
  const nodes = round.nodes.filter((n) => !node || n.name === node);
  return Object.fromEntries(verdicts.map((v) => [v, sum(nodes, (n) => n[v])]));
}

// faults counts those that are not ok.
export function faults(round, node) {
  const counts = totals(round, node);
  return sum(verdicts, (v) => counts[v]) - counts.ok;
}

export function showDetail(state, round, record, findings) {
  const close = (state.node || state.round) && button(".link", "latest", "", "Latest round");
  if (state.node) {
    const node = state.status.nodes.find((n) => n.name === state.node) ?? record.value;
    show("detail", h("div.bar", {}, h("h2", {}, `Node ${state.node}`, node && badges(node)), close),
      node && describeNode(node, state.status.time),
      record.value ? evidence(record.value.evidence, state.status.time) : pending(record),
      round && [h("h3", {}, "In ", button(".link", "round", round.round, `round ${round.round}`), `: ${tally(totals(round, state.node))}`),
        listFindings(findings, round, state.node)]);
  } else if (round) {
    show("detail", h("div.bar", {}, h("h2", {}, `Round ${round.round}`), close), describeRound(round, state.status.time),
      faults(round) > 0 && h("h3", {}, "Findings"), listFindings(findings, round));
  } else {
    show("detail", h("div.bar", {}, h("h2", {}, "Rounds"), close),
      h("p.quiet", {}, state.round ? `Round ${state.round} is no longer in the history.` : "The first round's report will be here."));
  }
}

function describeNode(n, now) {
  return facts(
    ["Standing", n.standing, n.reason && [". ", sentence(n.reason)]],
    ["Address", n.address, n.zone && `, zone ${n.zone}`],
    n.down_since && ["Went down", relative(n.down_since, now), n.error && `: ${n.error}`],
    ["Holds", `${bytes(n.bytes)} in ${count(n.chunks, "chunk")}`, n.damaged > 0 && h("span.bad", {}, `, ${number(n.damaged)} damaged`)],
    n.state === "alive" && ["Claimed free", `${bytes(n.free)} of ${bytes(n.capacity)}`]);
}

// evidence gives a row to each round that counts against the node.
function evidence(all, now) {
  const kinds = ["wrong", "missing", "dodged", "away"];
  const against = all.filter((e) => e.group || kinds.some((kind) => e[kind] > 0));
  const clean = all.length - against.length;
  return [h("h3", {}, "Evidence"),
    against.length > 0 && table(["Round", "When", "New against it", "ok"], against.map((e) => row(e.round,
      button(".link", "cell", e.round, e.round), relative(e.time, now),
      [kinds.filter((kind) => e[kind] > 0).map((kind) => `${number(e[kind])} ${kind}`).join(", "), e.group && h("span.group", {}, ` (group ${e.group.join(", ")})`)],
      number(e.ok)))),
    (clean > 0 || all.length === 0) && h("p.quiet", {}, clean ? `${count(clean, against.length ? "other round" : "round")} on record found no new fault.` : "None on record.")];
}

function describeRound(r, now) {
  const counts = totals(r);
  const extra = [r.bytes_read_back > 0 && `${bytes(r.bytes_read_back)} read back`, r.bytes_renewed > 0 && `${bytes(r.bytes_renewed)} to renew tokens`].filter(Boolean);
  return facts(
    ["Verdicts", r.stripes ? tally(counts) : "nothing to audit"],
    ...r.groups.map((g) => ["Group", joined(g.nodes.map(nodeLink), ", "), ` on ${count(g.stripes, "stripe")}`, g.exceeds_r && ", more nodes than audit.r"]),
    ["Covered", `${count(r.stripes, "stripe")} of `, r.prefix ? h("span.name", {}, r.prefix) : "all objects"],
    ["Ended", relative(r.finished, now), ` after ${span((Date.parse(r.finished) - Date.parse(r.started ?? r.finished)) / 1000)}, ${r.scheduled ? "on schedule" : "on request"}`],
    ["Bytes checked", bytes(r.bytes_checked)],
    ["Bytes moved", traffic(r), extra.length > 0 && `, with ${extra.join(" and ")}`]);
}

function listFindings(answer, round, node) {
  const all = faults(round, node);
  if (all === 0) return false;
  if (!answer.value) return pending(answer);
  const objects = ({ objects, stripe }) => (objects?.length
    ? [button(".link.name", "object", objects[0], objects[0]), objects.length > 1 && h("span.quiet", {}, " and others")]
    : h("span.quiet", {}, `stripe …${stripe.slice(-8)}`));
  const rest = all - answer.value.length;
  return [
    answer.value.length > 0 && h("div.findings", {}, table(["Verdict", ...(node ? [] : ["Node"]), "Object"], answer.value.map((f) =>
      row(f.chunk, [icon(f.verdict), f.verdict, f.known && h("span.quiet", {}, ", known")], ...(node ? [] : [nodeLink(f.node)]), objects(f))))),
    rest > 0 && h("p.quiet", {}, sentence(`${number(rest)} not listed here: see "holdfast rounds ${round.round} --json"`))];
}
