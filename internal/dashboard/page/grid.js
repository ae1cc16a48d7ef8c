// The grid of nodes by rounds. A row is one drawing with a path for each kind of
// mark, so 200 nodes by 100 rounds take about a thousand elements.

import { button, h, joined, show } from "./dom.js";
import { count, sum } from "./format.js";
import { badges, icon, markOf, shapes, tally, verdicts } from "./marks.js";

const rowHeight = 22;
const leastPitch = 7;
const mostPitch = 24;
const help = "Choose a mark, or use the arrow keys and Enter. Rows are worst first; rounds are newest first.";

const element = document.getElementById("grid");
const byName = new Intl.Collator("en", { numeric: true }).compare;

export class Grid {
  #state;
  #rounds; // those that #marks was made from
  #marks = new Map(); // by node, its mark in each round
  #paths = new Map(); // by node, at #pitch
  #pitch = 0;
  #names = []; // the rows as shown
  #cursor = {}; // a node and a round; with no round, it follows the newest

  // choose is called with the node and the round of a cell.
  constructor(state, choose) {
    this.#state = state;
    element.addEventListener("click", (event) => {
      const cell = this.#cellAt(event);
      if (!cell) return;
      if (cell.node) this.#cursor = cell;
      choose(cell.node, cell.round);
    });
    element.addEventListener("keydown", (event) => this.#move(event));
    element.addEventListener("pointermove", (event) => this.#tell(this.#cellAt(event)));
    element.addEventListener("pointerleave", () => this.#tell());
    element.addEventListener("focusout", () => this.#tell());
    show("legend", [...verdicts.toReversed(), "group"].map((mark) => h("span", {}, icon(mark), mark === "group" ? "wrong in a group" : mark)));
    this.#tell();
  }

  #cellAt({ target, clientX, detail, type }) {
    const row = target.closest(".row");
    if (!row) return undefined;
    if (type === "click" && detail === 0) return { ...this.#cursor, node: row.dataset.key }; // by keyboard
    const column = target.closest(".label") ? -1 : Math.floor((clientX - row.querySelector(".strip").getBoundingClientRect().left) / this.#pitch);
    return { node: row.dataset.key, round: this.#rounds[column]?.round };
  }

  #column() {
    return Math.max(0, this.#rounds.findIndex((r) => r.round === this.#cursor.round));
  }

  #move(event) {
    const steps = {
      ArrowUp: [-1, 0], ArrowDown: [1, 0], ArrowLeft: [0, -1], ArrowRight: [0, 1],
      PageUp: [-15, 0], PageDown: [15, 0], Home: [-Infinity, 0], End: [Infinity, 0],
    }[event.key];
    if (!steps || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const pick = (list, i) => list[Math.max(0, Math.min(i, list.length - 1))];
    const node = pick(this.#names, this.#names.indexOf(event.target.dataset.key) + steps[0]);
    const column = this.#column() + steps[1];
    this.#cursor = { node, round: column > 0 ? pick(this.#rounds, column)?.round : undefined };
    this.show();
    const row = element.querySelector('[tabindex="0"]');
    row.focus({ preventScroll: true });
    row.querySelector(".cursor").scrollIntoView({ block: "nearest", inline: "nearest" });
    this.#tell({ node, round: this.#rounds[this.#column()]?.round });
  }

  #tell(cell) {
    const round = this.#rounds?.find((r) => r.round === cell?.round);
    const group = round?.groups.find((g) => g.nodes.includes(cell.node));
    show("readout", round && cell.node
      ? `${cell.node} in round ${round.round}: ${tally(round.nodes.find((n) => n.name === cell.node))}${group ? `; in the group ${group.nodes.join(", ")}` : ""}`
      : help);
  }

  #digest(rounds, pitch) {
    if (rounds === this.#rounds && pitch === this.#pitch) return;
    [this.#rounds, this.#pitch, this.#marks, this.#paths] = [rounds, pitch, new Map(), new Map()];
    const radius = Math.min(5.5, pitch / 2 - 0.5);
    rounds.forEach((round, column) => {
      const drawn = Object.fromEntries(Object.entries(shapes).map(([mark, shape]) => [mark, shape((column + 0.5) * pitch, rowHeight / 2, radius)]));
      for (const counts of round.nodes) {
        const mark = markOf(round, counts);
        if (!mark) continue;
        if (!this.#marks.has(counts.name)) {
          this.#marks.set(counts.name, []);
          this.#paths.set(counts.name, {});
        }
        this.#marks.get(counts.name).push(mark);
        const paths = this.#paths.get(counts.name);
        paths[mark] = (paths[mark] ?? "") + drawn[mark];
      }
    });
  }

  // ranked puts the nodes of most concern first, and the members of a group side by side.
  #ranked({ nodes, groups }) {
    const concerns = new Map(nodes.map((node) => {
      const marks = this.#marks.get(node.name) ?? [];
      const times = (...kinds) => sum(marks, (mark) => kinds.includes(mark));
      const group = node.standing === "good" ? -1 : groups.findIndex((g) => g.nodes.includes(node.name));
      return [node, [group < 0 ? 0 : groups.length - group, ["good", "suspect", "excluded"].indexOf(node.standing),
        Number(node.state !== "alive"), times("group", "wrong"), times("missing"), times("silent", "unverified")]];
    }));
    return nodes.toSorted((a, b) => concerns.get(b).map((n, i) => n - concerns.get(a)[i]).find(Boolean) ?? byName(a.name, b.name));
  }

  show() {
    const { status, rounds, filter, node: chosen } = this.#state;
    const room = element.clientWidth - parseFloat(getComputedStyle(element).getPropertyValue("--label"));
    this.#digest(rounds, Math.max(leastPitch, Math.min(mostPitch, Math.floor(room / Math.max(1, rounds.length)))));
    const nodes = this.#ranked(status).filter((n) => `${n.name} ${n.zone ?? ""}`.toLowerCase().includes(filter.trim().toLowerCase()));
    this.#names = nodes.map((n) => n.name);
    const focused = document.activeElement.closest(".row")?.dataset.key;
    const stop = [this.#cursor.node, focused].find((name) => this.#names.includes(name)) ?? this.#names[0];
    const size = { width: Math.max(1, rounds.length) * this.#pitch, height: rowHeight, "aria-hidden": "true" };
    const column = (tone, i) => i >= 0 && h(`rect.${tone}`, { x: i * this.#pitch, width: this.#pitch, y: 1, height: rowHeight - 2, rx: 3 });
    const shown = rounds.findIndex((r) => r.round === this.#state.round);
    const labelWidth = 7.5 * String(rounds[0]?.round ?? 0).length;
    const every = Math.ceil((labelWidth + 8 + Math.max(0, labelWidth - this.#pitch) / 2) / this.#pitch);

    show("grid",
      h("div.row.head", {}, h("span.label", {}, rounds.length ? "Round" : "No round yet"),
        h("svg.strip", size, column("shown", shown),
          rounds.map((r, i) => i % every === 0 && h("text", { x: Math.max((i + 0.5) * this.#pitch, labelWidth / 2), y: 15 }, r.round)))),
      nodes.map((node) => h(`button.row.${node.standing === "good" ? "" : "flagged"}`,
        { type: "button", "data-key": node.name, tabindex: node.name === stop ? 0 : -1, "aria-current": node.name === chosen && "true" },
        h("span.label", {}, h("span.node", { title: node.name }, node.name), badges(node), h("span.zone", {}, node.zone)),
        h("svg.strip", size, column("shown", shown), node.name === stop && column("cursor", this.#column()),
          Object.entries(this.#paths.get(node.name) ?? {}).map(([mark, d]) => h(`path.${mark}`, { d }))))),
      nodes.length === 0 && h("p.quiet", {}, status.nodes.length ? "No node has that in its name or zone." : "No node has joined yet."));

    const most = 3;
    show("groups", status.groups.slice(0, most).map((g) => h("p", { "data-key": g.nodes.join() }, icon("group"),
      joined(g.nodes.map((name) => button(".link", "node", name, name)), ", "),
      ` were wrong together in ${count(g.rounds, "round")}, last in `, button(".link", "round", g.last_round, `round ${g.last_round}`), ".")),
    status.groups.length > most && h("p.quiet", {}, `And ${count(status.groups.length - most, "older group")}.`));
  }
}
