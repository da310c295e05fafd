// What the reader has chosen. It is kept in the address, so that a link shows the same to others.

const KEYS = ["text", "kind", "group", "planned", "sort", "colour", "trial", "run", "lang"];
export const chosen = Object.fromEntries(KEYS.map((key) => [key, ""]));

const parameters = () => new URLSearchParams(location.hash.slice(1));
export const assetInAddress = () => parameters().get("asset");
export const sectionInAddress = () =>
  parameters().get("at") ?? (location.hash.includes("=") ? "" : location.hash.slice(1));

// A plain link within the page leaves the choices as they are. Returns whether any changed.
export function readAddress() {
  const inAddress = parameters();
  const before = JSON.stringify(chosen);
  if (KEYS.some((key) => inAddress.has(key))) {
    for (const key of KEYS) chosen[key] = inAddress.get(key) ?? "";
  }
  choose({});
  return JSON.stringify(chosen) !== before;
}

export function choose(changes, section = sectionInAddress()) {
  Object.assign(chosen, changes);
  const asset = assetInAddress();
  const pairs = Object.entries({ ...(asset ? { asset } : { at: section }), ...chosen });
  const filled = new URLSearchParams(pairs.filter(([, value]) => value));
  const plain = filled.size === 1 && filled.has("at");
  const hash = plain ? section : filled.toString();
  if (hash !== location.hash.slice(1)) history.replaceState(null, "", "#" + hash);
}
