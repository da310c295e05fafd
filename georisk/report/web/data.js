// The data that page.py put in the page. A module that imports this starts once it is unpacked.

export async function unpack(text) {
  const binary = atob(text);
  const bytes = new Uint8Array(binary.length);
  for (let index = 0; index < bytes.length; index++) bytes[index] = binary.charCodeAt(index);
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

export const blockText = (name) => document.getElementById("data-" + name).textContent;
export const readBlock = async (name) => (await unpack(blockText(name))).json();

// The reverse of `pack_columns` in packing.py.
export async function readRows(text) {
  const [head, body] = await Promise.all(text.split(" ").map(unpack));
  const { count: length, columns, texts } = await head.json();
  const planes = new Uint8Array(await body.arrayBuffer());
  const values = new Float32Array(planes.length / 4);
  const bytes = new Uint8Array(values.buffer);
  for (let plane = 0; plane < 4; plane++) {
    const start = plane * values.length;
    for (let cell = 0; cell < values.length; cell++) bytes[4 * cell + plane] = planes[start + cell];
  }
  // Rows read through to the columns, so that 100,000 of them are made at once.
  class Asset {
    constructor(index) {
      this.index = index;
    }
  }
  for (const [position, name] of columns.entries()) {
    const distinct = texts[name];
    function get() {
      const value = values[position * length + this.index];
      if (distinct) return distinct[value] ?? null;
      return Number.isFinite(value) ? value : null;
    }
    Object.defineProperty(Asset.prototype, name, { get });
  }
  return Array.from({ length }, (_, index) => new Asset(index));
}

export const { PLOT_CONFIG, TILE_HOST, STEPS_PER_DEGREE, LIVE } = JSON.parse(blockText("constants"));

// The run on show. In a live page, `rankedAssets` are only those that the first sections name.
export let study, run, analysis, rankedAssets, assetsById;

// Unpacks a run, and returns what puts it on show, all at once.
export async function unpackRun(textOf) {
  const json = async (name) => (await unpack(textOf(name))).json();
  const parts = await Promise.all([json("study"), json("run"), readRows(textOf("ranking"))]);
  return () => {
    [study, run, rankedAssets] = parts;
    assetsById = new Map(rankedAssets.map((asset) => [asset.asset_id, asset]));
    analysis = run.settings.analysis;
  };
}
(await unpackRun(blockText))();

export const totalLossYen = (rows) => rows.reduce((sum, row) => sum + row.annual_loss_yen, 0);
