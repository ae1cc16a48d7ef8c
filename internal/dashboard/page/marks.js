// The marks of verdicts. Each has a shape of its own, so that colour is never needed.

import { h } from "./dom.js";
import { number } from "./format.js";

// verdicts are in order of concern.
export const verdicts = ["wrong", "missing", "silent", "unverified", "ok"];

const circle = (x, y, r) => `M${x - r} ${y}a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0`;

// shapes give the path of a mark around x, y, within the radius r.
export const shapes = {
  group: (x, y, r) => `M${x - r} ${y - r}h${2 * r}v${2 * r}h${-2 * r}z`,
  wrong: (x, y, r) => `M${x - r + 0.5} ${y - r + 0.5}l${2 * r - 1} ${2 * r - 1}m0 ${1 - 2 * r}l${1 - 2 * r} ${2 * r - 1}`,
  missing: (x, y, r) => `M${x} ${y - r}l${r} ${2 * r}h${-2 * r}z`,
  silent: (x, y, r) => circle(x, y, r - 0.5),
  unverified: (x, y, r) => `M${x - r} ${y}h${2 * r}`,
  ok: (x, y, r) => circle(x, y, r / 2.5),
};

export const icon = (mark) => h("svg.icon", { viewBox: "0 0 12 12", "aria-hidden": "true" }, h(`path.${mark}`, { d: shapes[mark](6, 6, 5) }));

// markOf is the worst of a node's verdicts in a round, or undefined if it had none.
export function markOf(round, counts) {
  const worst = verdicts.find((v) => counts[v] > 0);
  return worst === "wrong" && round.groups.some((g) => g.nodes.includes(counts.name)) ? "group" : worst;
}

// tally words counts of verdicts, such as "3 wrong, 9 ok".
export function tally(counts) {
  return verdicts.filter((v) => counts?.[v] > 0).map((v) => `${number(counts[v])} ${v}`).join(", ") || "not challenged";
}

// badges say what is unusual about a node.
export function badges(node) {
  return [
    node.standing !== "good" && h(`span.badge.${node.standing === "excluded" ? "bad" : "warn"}`, {}, node.standing),
    node.state !== "alive" && h("span.badge.warn", {}, "down"),
    node.draining && h("span.badge", {}, "draining"),
  ];
}
