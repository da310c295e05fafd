// Keep a live page up with the server: a new run, a new estimate, and the age of each.

import { chosen } from "./address.js";
import { run, unpackRun } from "./data.js";
import { healthContent, nowContent } from "./now.js";
import { el, fill } from "./parts.js";
import { ask } from "./server.js";

const LOOK_MS = 1000;
const nowNode = el("section", { id: "now" });
let status, present, lost;

export function nowSection() {
  fill(nowNode, nowContent(present));
  return nowNode;
}

// Left alone while it is the same, lest it lose the focus or be read out again.
export function drawHealth() {
  const node = document.getElementById("health");
  const next = el("div.sheet", healthContent(status, present, lost));
  if (node.textContent !== next.textContent) fill(node, next);
}

// `runChanged` lays the page out again, and `nowChanged` renews what shows the present danger.
export function follow(runChanged, nowChanged) {
  async function look() {
    status = await ask("status");
    const wanted = chosen.run || status.run_id;
    const isNewRun = wanted && wanted !== run.run_id;
    if (isNewRun) {
      const blocks = await ask("blocks", { run: wanted });
      (await unpackRun((name) => blocks[name]))();
      runChanged();
    }
    if (isNewRun || status.now !== present?.stamp) {
      const isFirst = !present;
      present = await ask("now");
      nowSection();
      if (!isFirst && !isNewRun) nowChanged();
    }
  }

  let timer;
  let looking = Promise.resolve();
  function lookNow() {
    looking = looking.then(async () => {
      clearTimeout(timer);
      lost = await look().then(() => null, (error) => error.message);
      drawHealth();
      timer = setTimeout(lookNow, lost ? 5 * LOOK_MS : LOOK_MS);
    });
  }
  addEventListener("runchosen", lookNow);
  lookNow();
}
