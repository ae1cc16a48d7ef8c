// Numbers, times and sentences, worded as on the command line.

import { h } from "./dom.js";

const numbers = new Intl.NumberFormat("en-US");

export const number = (n) => numbers.format(n);
export const count = (n, noun) => `${number(n)} ${noun}${n === 1 ? "" : "s"}`;
export const sum = (items, pick) => items.reduce((total, item) => total + pick(item), 0);

export function bytes(n) {
  if (n < 1024) return `${n} B`;
  let unit = 0;
  for (n /= 1024; n >= 1023.95; n /= 1024) unit++;
  return `${n.toFixed(1)} ${"KMGTPEZ"[unit]}iB`;
}

export function span(seconds) {
  if (seconds < 120) return `${Math.round(seconds)} s`;
  if (seconds < 2 * 3600) return `${Math.round(seconds / 60)} min`;
  if (seconds < 48 * 3600) return `${Math.round(seconds / 3600)} h`;
  return `${Math.round(seconds / 86400)} days`;
}

// relative tells a time as seen from now, which is the cluster's clock and not the browser's.
export function relative(time, now) {
  if (!time) return "never";
  const seconds = (Date.parse(time) - Date.parse(now)) / 1000;
  const text = Math.abs(seconds) < 1.5 ? "just now" : seconds > 0 ? `in ${span(seconds)}` : `${span(-seconds)} ago`;
  return h("time", { datetime: time, title: new Date(time).toLocaleString() }, text);
}

// sentence sets the commands that a text quotes as code.
export function sentence(text) {
  return text.split(/"(holdfast [^"]*)"/).map((part, i) => (i % 2 ? h("code", {}, part) : part));
}

// traffic compares what a round checked with what crossed the network.
export function traffic({ bytes_checked: checked, bytes_transferred: moved }) {
  const ratio = moved > 0 && checked >= 2 * moved ? ` (${number(Math.round(checked / moved))} to 1)` : "";
  return bytes(moved) + ratio;
}
