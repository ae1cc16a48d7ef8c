// Holds the page's state, keeps it up to date, and carries out what the user asks.

import { Answer, ask, takeToken } from "./cluster.js";
import { faults, showDetail } from "./detail.js";
import { Grid } from "./grid.js";
import { showListing, showObject } from "./objects.js";
import { showHealth, showSummary } from "./summary.js";

const keptRounds = 100;
const idleTick = 2000;
const busyTick = 500;
const slowAfter = 4000;

const state = {
  // From the cluster:
  status: undefined, viewer: undefined, heard: undefined, failure: undefined,
  rounds: [], mark: "",
  // From the user:
  filter: "", node: undefined, round: undefined,
  prefix: "", pages: [], object: undefined, stripePage: 0,
  // The round that the user started: true until its number is known.
  started: undefined, notice: "",
  get mayAudit() {
    return !this.started && !this.failure && this.status.leader !== "";
  },
};

const byID = (id) => document.getElementById(id);
const [record, findings, listing, object, lost] = ["node", "findings", "list", "object", "lost"].map((query) => new Answer(query, render));
const grid = new Grid(state, (node, round) => {
  Object.assign(state, { node, round });
  render();
  byID("detail").scrollTop = 0;
  if (node) byID("detail").scrollIntoView({ block: "nearest" });
});

function render() {
  showHealth(state);
  const s = state.status;
  document.querySelector("main").hidden = !s;
  if (!s) return;

  const round = state.round ? state.rounds.find((r) => r.round === state.round) : state.rounds[0];
  const node = s.nodes.find((n) => n.name === state.node);
  const damage = JSON.stringify([state.mark, s.redundancy, s.repair]);
  // An object can be replaced without a trace in the status, so time counts too.
  const contents = JSON.stringify([damage, s.objects, s.bytes, Math.floor(state.heard / 15_000)]);
  record.want(state.node ? { name: state.node } : null, `${state.mark} ${node?.standing}`);
  findings.want(round && faults(round, state.node) > 0 ? { round: round.round, node: state.node ?? "" } : null, round?.finished);
  listing.want({ prefix: state.prefix, after: state.pages.at(-1) ?? "" }, contents);
  object.want(state.object ? { name: state.object, page: state.stripePage } : null, contents);
  lost.want(s.health === "damaged" ? {} : null, damage);

  showSummary(state, lost.value);
  grid.show();
  showDetail(state, round, record, findings);
  showListing(state, listing);
  showObject(state, object);
}

async function refresh() {
  const slow = setTimeout(() => {
    // With no leader every answer is slow, and the page says something worse already.
    if (state.status?.leader !== "") state.failure ??= { code: "slow" };
    render();
  }, slowAfter);
  try {
    const { viewer, status, history } = await ask("overview", { mark: state.mark });
    Object.assign(state, { viewer, status, heard: new Date(), failure: undefined });
    if (history) {
      state.rounds = history.rounds.concat(history.whole ? [] : state.rounds).slice(0, keptRounds);
      state.mark = history.mark;
      if (!state.started) state.notice = "";
    }
    for (const answer of [record, findings, listing, object, lost]) answer.retry();
    const ended = state.rounds.find((r) => r.round === state.started);
    if (ended) Object.assign(state, { started: undefined, notice: `Round ${ended.round} ${faults(ended) ? "found faults" : "was clean"}.` });
    else if (history?.whole) Object.assign(state, { started: undefined, notice: "" }); // a restore may have dropped it
  } catch (error) {
    state.failure = error;
  }
  clearTimeout(slow);
  render();
}

let wake = () => {};

// poll has one question out at a time, and none while the tab is hidden.
async function poll() {
  for (;;) {
    await refresh();
    await new Promise((resolve) => {
      wake = resolve;
      const busy = !state.failure && (state.started || state.status.audit.running);
      if (!document.hidden) setTimeout(resolve, busy ? busyTick : idleTick);
    });
  }
}

// reveal moves the focus to a pane, since the button that was pressed may be gone or far away.
function reveal(id, changes) {
  Object.assign(state, changes);
  render();
  byID(id).scrollTop = 0;
  byID(id).focus({ preventScroll: true });
  byID(id).scrollIntoView({ block: "nearest" });
}

const actions = {
  node: (node) => reveal("detail", { node }),
  round: (round) => reveal("detail", { node: undefined, round: Number(round) }),
  cell: (round) => (state.round = Number(round)),
  latest: () => reveal("detail", { node: undefined, round: undefined }),
  object: (name) => reveal("object", { object: name, stripePage: 0 }),
  stripes: (page) => (state.stripePage = Number(page)),
  open: (prefix) => reveal("objects", { prefix: (byID("prefix").value = prefix), pages: [] }),
  forward: (after) => state.pages.push(after),
  back: () => state.pages.pop(),
  async audit(prefix) {
    Object.assign(state, { started: true, notice: "Starting a round…" });
    try {
      const { round } = await ask("audit", { prefix }, "POST");
      Object.assign(state, { started: round, notice: `Waiting for round ${round}…` });
    } catch (error) {
      Object.assign(state, { started: undefined, notice: `The round may not have started: ${error.message}` });
    }
    render();
    wake();
  },
};

document.addEventListener("click", ({ target }) => {
  const pressed = target.closest("[data-action]");
  if (!pressed || pressed.getAttribute("aria-disabled") === "true") return;
  actions[pressed.dataset.action](pressed.dataset.value);
  render();
});
byID("filter").addEventListener("input", ({ target }) => {
  state.filter = target.value;
  render();
});
byID("prefix").addEventListener("input", ({ target }) => {
  Object.assign(state, { prefix: target.value, pages: [] });
  render();
});
document.addEventListener("visibilitychange", () => {
  // What a hidden tab last heard may be hours old.
  if (!document.hidden && Date.now() - state.heard > slowAfter + idleTick) state.failure ??= { code: "slow" };
  render();
  wake();
});
addEventListener("resize", render);
addEventListener("hashchange", () => {
  takeToken();
  wake();
});

takeToken();
render();
poll();
