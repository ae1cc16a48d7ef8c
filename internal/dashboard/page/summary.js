// The top of the page: the line of health, the warnings and the cards.

import { button, facts, h, joined, show, step } from "./dom.js";
import { bytes, count, number, relative, sentence, span, sum, traffic } from "./format.js";

const grades = { safe: ["good", "✓"], degraded: ["warn", "!"], "at-risk": ["bad", "!"], unavailable: ["bad", "✕"], damaged: ["bad", "✕"] };

function describeFailure({ code, message }) {
  switch (code) {
    case "no_token":
      return ["This tab has no valid token.", 'Open the whole link that "holdfast dashboard" printed. It changes with every start.'];
    case "no_server":
      return ["The dashboard has stopped.", 'Run "holdfast dashboard" again, and open its new link.'];
    case "denied":
      return ["The cluster refuses this credential.", message];
    case "slow":
      return ["The cluster is slow to answer.", "Still waiting."];
  }
  return ["The cluster is unreachable.", `Trying again; "holdfast doctor" looks for the cause. The last error: ${message}.`];
}

function banner(tone, sign, headline, ...more) {
  return h(`div.banner.${tone}`, {}, h("span.sign", { "aria-hidden": "true" }, sign), h("div", {}, h("p.headline", {}, headline), more));
}

// showHealth never leaves "safe" standing when the cluster has stopped saying so.
export function showHealth({ status, failure, heard }) {
  document.body.classList.toggle("stale", Boolean(failure) || status?.leader === "");
  document.title = `${failure ? "no answer" : status?.health ?? "connecting"} · holdfast`;
  if (failure) {
    const [headline, remedy] = describeFailure(failure);
    show("health", banner(failure.code === "slow" ? "warn" : "bad", "?", headline, h("p", {}, sentence(remedy)),
      status && h("p", {}, `What follows is from ${heard.toLocaleTimeString()}, and may be out of date.`)));
  } else if (status) {
    show("health", banner(...(grades[status.health] ?? grades.degraded), sentence(status.summary),
      !status.leader && h("p", {}, "What follows is one coordinator's own view, and may be out of date.")));
  } else {
    show("health", banner("", "…", "Asking the cluster."));
  }
}

export function showSummary(state, lost) {
  const { status, viewer } = state;
  const scope = viewer.buckets ? `, only ${viewer.buckets.join(", ")}` : "";
  show("viewer",
    h("span.quiet", {}, `cluster ${status.cluster.slice(0, 8)} · client ${viewer.name} (${viewer.role}${scope})`),
    h("span.notice", { role: "status" }, sentence(state.notice)),
    viewer.role === "admin" && !viewer.buckets && step("Audit now", "audit", "", state.mayAudit));
  show("warnings",
    lost?.objects.length > 0 && h("div.lost", {}, h("h2", {}, `${count(lost.objects.length + lost.omitted, "object")} beyond repair`),
      h("ul", {}, lost.objects.map((name) => h("li", { "data-key": name }, button(".link.name", "object", name, name))),
        lost.omitted > 0 && h("li", {}, sentence(`and ${number(lost.omitted)} more: see "holdfast lost"`)))),
    status.warnings.length > 0 && h("ul.warnings", { "aria-label": "Warnings" }, status.warnings.map((w) => h("li", {}, sentence(w)))));
  show("cards", space(status), redundancy(status), audits(status), members(status));
}

const card = (title, ...content) => h("section.card", { "aria-label": title }, h("h2", {}, title), content);

// meter draws [tone, amount] parts side by side. None that is there gets too thin to see.
function meter(...parts) {
  const total = sum(parts, ([, amount]) => amount);
  const widths = parts.map(([, amount]) => (amount > 0 ? Math.max(amount / total, 0.01) : 0));
  const scale = 100 / (sum(widths, (w) => w) || 1);
  return h("svg.meter", { viewBox: "0 0 100 1", preserveAspectRatio: "none", "aria-hidden": "true" },
    parts.map(([tone], i) => h(`rect.${tone}`, { x: scale * sum(widths.slice(0, i), (w) => w), width: scale * widths[i], height: 1 })));
}

function space(s) {
  const free = sum(s.nodes.filter((n) => n.state === "alive"), (n) => n.free);
  return card("Space",
    h("p.figure", {}, bytes(s.bytes), h("span", {}, ` in ${count(s.objects, "object")}`)),
    meter(["used", s.stored_bytes], ["rest", free]),
    facts(["On the nodes", bytes(s.stored_bytes)], ["Claimed free", bytes(free)], ["Tokens", bytes(s.token_bytes)],
      ["Last backup", relative(s.last_backup, s.time)]));
}

function redundancy(s) {
  const levels = s.redundancy.filter((r) => r.stripes > 0);
  const tone = ({ left }) => (left >= s.m ? "good" : left > 0 ? "warn" : "bad");
  const label = ({ left }) => (left < 0 ? "Cannot be read" : left === 0 ? "Can lose nothing" : `Can lose ${count(left, "chunk")}`);
  const { queued, waiting, halted, rebalancing } = s.repair;
  return card("Redundancy",
    h("p.figure", {}, count(s.stripes, "stripe")),
    meter(...levels.map((r) => [tone(r), r.stripes])),
    facts(...levels.map((r) => [label(r), h(`span.${r.left < s.m ? tone(r) : ""}`, {}, count(r.stripes, "stripe"))]),
      ["New stripes", `${s.k}+${s.m}`],
      ["Repair queue", queued > 0 ? count(queued, "chunk") : "empty", rebalancing && ", rebalancing"],
      waiting > 0 && ["Awaiting a node", count(waiting, "chunk")],
      halted && ["Repair halted", h("span.bad", {}, sentence(halted))]));
}

function audits(s) {
  const { running, last, next, paused, overdue, every_seconds: every, oldest_verified: oldest } = s.audit;
  const shown = running ?? last;
  const percent = running && Math.floor(100 * running.progress);
  const outcome = running ? ` is running, ${percent}%` : last && [" ended ", relative(last.finished, s.time)];
  return card("Audits",
    h("p.figure", {}, shown ? `Round ${shown.round}` : "No round yet", h("span", {}, outcome)),
    h("progress", { max: 1, value: shown?.progress ?? 0, class: running ? "running" : "", "aria-label": "Progress of the round" }),
    facts(shown && ["Bytes checked", bytes(shown.bytes_checked)], shown && ["Bytes moved", traffic(shown)],
      ["Next round", paused ? "paused" : next ? [relative(next, s.time), `, every ${span(every)}`] : "not scheduled"],
      oldest && ["Oldest check", h(`span.${overdue ? "bad" : ""}`, {}, relative(oldest, s.time), overdue && ", overdue")]));
}

function members(s) {
  const up = s.nodes.filter((n) => n.state === "alive").length;
  const standings = ["suspect", "excluded"].map((name) => [name, s.nodes.filter((n) => n.standing === name).length]).filter(([, n]) => n > 0);
  const part = (c) => (c.state !== "alive" ? h("span.bad", {}, "down") : c.name === s.leader ? h("strong", {}, "leader") : c.joining ? "joining" : c.voter ? "up" : "no vote");
  return card("Members",
    h("p.figure", {}, `${up} of ${count(s.nodes.length, "node")}`, h("span", {}, " up")),
    meter(["good", up], ["warn", s.nodes.length - up]),
    facts(["Standing", standings.length ? joined(standings.map(([name, n]) => h(`span.${name === "excluded" ? "bad" : "warn"}`, {}, `${n} ${name}`)), ", ") : "all good"],
      ...s.coordinators.map((c) => [`Coordinator ${c.name}`, h("span", { title: c.address }, part(c))])));
}
