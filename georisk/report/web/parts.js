// What the sections are built from. Text only ever enters the page as text nodes.

import { t } from "./words.js";

// el("p.note", {title: "..."}, "text", child, [more]); what is false or null is left out.
export function el(selector, ...content) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.className = classes.join(" ");
  for (const item of content.flat(Infinity)) {
    if (item == null || item === false) continue;
    if (item.constructor !== Object) node.append(item);
    else {
      for (const [key, value] of Object.entries(item)) {
        if (key.startsWith("on")) node[key] = value;
        else if (value != null) node.setAttribute(key, value);
      }
    }
  }
  return node;
}

export const fill = (node, ...content) => node.replaceChildren(...el("div", content).childNodes);
export const note = (...content) => el("p.note", content);
export const prose = (selector, en, ja) => el(selector, t(en, ja));
export const listOf = (selector, items) =>
  el(
    selector,
    items.map((item) => el("li", item)),
  );
export const button = (label, onclick, attributes = {}) =>
  el("button", { type: "button", onclick }, attributes, label);
export const checkbox = (id, label, checked, onchange) =>
  el("label", el("input", { type: "checkbox", id, checked: checked ? "" : null, onchange }), label);
export const section = (id, title, ...content) => el("section", { id }, el("h2", title), content);
export const folded = (title, ...content) => el("details", el("summary", title), content);

export const card = (label, value, remark) =>
  el("div.card", el("p.label", label), el("p.value", value), note(remark));

const fact = ([name, value]) => el("div", el("dt", name), el("dd", value));
export const facts = (pairs) => el("dl", pairs.filter(Boolean).map(fact));
export const lines = (...texts) => texts.filter(Boolean).map((text) => el("span.line", text));
