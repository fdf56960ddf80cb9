// Everything that came from the input is set with textContent, never as markup.
const byId = (id) => document.getElementById(id);
const SHOWN_ROWS = 400;
const ERRORS_ONLY = 1;  // Vega would warn about every layer that has no rows

async function inflate(id) {
  const text = atob(byId(id).textContent);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

const content = JSON.parse(new TextDecoder().decode(await inflate("content")));
const numbers = await inflate("numbers");
let filled = 0;
for (const dataset of Object.values(content.datasets)) {
  dataset.keys = new Map(dataset.keys.map(([key, ...range]) => [key, range]));
  for (const column of dataset.columns) {
    column.at = filled;
    filled += 3 * dataset.rows;
  }
}

// Undoes _pack in report.py.
function rowsOf(name, key) {
  const dataset = content.datasets[name];
  const [first, end] = dataset?.keys.get(key) ?? [0, 0];
  const bits = new Uint32Array(1), float = new Float32Array(bits.buffer), rows = [];
  for (let i = first; i < end; i++) {
    const row = {}, n = dataset.rows;
    for (const { name, at, labels, date, base } of dataset.columns) {
      bits[0] = (numbers[at + i] << 8) | (numbers[at + n + i] << 16) | (numbers[at + 2 * n + i] << 24);
      const value = float[0];
      row[name] = !Number.isFinite(value) ? null : labels ? labels[value] : date ? (value + base) * 864e5 : value;
    }
    rows.push(row);
  }
  return rows;
}

function make(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

function readable(value) {
  if (value == null) return "–";
  const rounded = Number(value.toPrecision(3));
  if (Math.abs(rounded) >= 1e15) return rounded.toExponential();
  if (Math.abs(rounded) < 1e4) return (Math.abs(rounded) < 100 ? rounded : Math.round(value)).toLocaleString("en");
  const [size, unit] = [[1e12, "T"], [1e9, "B"], [1e6, "M"], [1e3, "k"]].find(([size]) => Math.abs(rounded) >= size);
  return `${Number((rounded / size).toPrecision(3))}\u00a0${unit}`;
}

const simple = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const range = (row) => (row.low == null ? "–" : `${readable(row.low)} to ${readable(row.high)}`);
const rangeName = content.sweep ? "Lowest to highest" : "95% interval";
const answers = content.answers.region.map((_, i) => {
  const row = Object.fromEntries(Object.entries(content.answers).map(([name, values]) => [name, values[i]]));
  row.ratio = row.infections && row.reported ? row.infections / row.reported : null;
  row.share = row.ratio && 1 / row.ratio;
  row.search = simple(`${row.region} ${row.group ?? ""}`);
  return row;
});

function shareBar(row) {
  if (!row.share) return "";
  const part = make("span"), whole = make("div", "", part);
  part.style.width = `${100 * Math.min(row.share, 1)}%`;
  whole.title = `${readable(100 * row.share)}% of infections were reported`;
  return whole;
}

// Each is [the field to sort by, the heading, the class, the cell].
const columns = [
  ["region", "Region", "name", (row) => make("button", "", row.region)],
  ["reported", "Reported", "", (row) => readable(row.reported)],
  ...(content.answers.truth ? [["truth", "Truth", "", (row) => readable(row.truth)]] : []),
  ["infections", content.sweep ? "Median" : "Infections", "infections", (row) => readable(row.infections)],
  ["low", rangeName, "low", range],
  ["ratio", "Per case", "ratio", (row) => readable(row.ratio)],
  ["share", "Share reported", "bar", shareBar],
  ["status", content.sweep ? "Matters most" : "Status", "status", (row) => row.status ?? "–"],
];
const state = { method: content.methods[0][0], region: content.drawn[0], sort: "reported", descending: true };

function compare(a, b) {
  const [x, y] = [a[state.sort], b[state.sort]];
  if (x == null || y == null) return (x == null) - (y == null);
  return (typeof x === "string" ? x.localeCompare(y) : x - y) * (state.descending ? -1 : 1);
}

function showTable() {
  const headings = columns.map(([field, heading, className]) => {
    const cell = make("th", className, make("button", "", heading));
    if (field === state.sort) cell.ariaSort = state.descending ? "descending" : "ascending";
    cell.onclick = () => {
      state.descending = field === state.sort ? !state.descending : field !== "region";
      state.sort = field;
      showTable();
    };
    return cell;
  });
  const wanted = simple(byId("search").value.trim());
  const rows = answers.filter((row) => row.method === state.method && row.search.includes(wanted)).sort(compare);
  const lines = rows.slice(0, SHOWN_ROWS).map((row) => {
    const cells = columns.map(([, , className, cell]) => make("td", className, cell(row)));
    const line = make("tr", row.region === state.region ? "chosen" : "", ...cells);
    cells.at(-1).title = content.statuses[row.status] ?? "";
    line.onclick = () => {
      state.region = row.region;
      for (const other of lines) other.classList.toggle("chosen", other === line);
      showRegion();
    };
    return line;
  });
  byId("regions").tHead.replaceChildren(make("tr", "", ...headings));
  byId("regions").tBodies[0].replaceChildren(...lines);
  const more = rows.length > SHOWN_ROWS ? `; the first ${SHOWN_ROWS} are shown, so search or sort for others` : "";
  const count = `${rows.length.toLocaleString("en")} region${rows.length === 1 ? "" : "s"}`;
  byId("count").textContent = rows.length ? `${count}${more}. Choose one for its charts, below.` : "No region matches.";
}

function finding([method, tells, cannotTell], row) {
  const interval = row?.low == null ? "" : ` (${range(row)})`;
  const value = row?.infections == null ? "no result" : readable(row.infections) + interval;
  const card = make("article", "", make("h4", "", make("span", "", method), make("span", "", value)));
  if (!content.sweep && row.status !== "ok") card.append(make("p", "why", content.statuses[row.status]));
  if (content.sweep && !row?.scenarios) card.append(make("p", "why", "No scenario gave a value; estimates.parquet has each one's status."));
  if (method === "combined" && row?.evidence) card.append(make("p", "", `Evidence: ${row.evidence.replaceAll("+", ", ")}.`));
  card.append(make("p", "quiet", make("b", "", "Tells: "), tells), make("p", "quiet", make("b", "", "Cannot tell: "), cannotTell));
  return card;
}

function sentence(row) {
  if (!row) return "";
  const period = row.start ? ` from ${row.start} to ${row.end}` : "";
  const reported = row.reported == null ? "No cases are known." : `${readable(row.reported)} cases were reported${period}.`;
  if (row.infections == null) return `${reported} ${row.method} has no result.`;
  const interval = row.low == null ? "" : ` (${rangeName.toLowerCase()}: ${range(row)})`;
  const caution = content.sweep || row.status === "ok" ? "" : ` ${content.statuses[row.status]}`;
  return `${reported} ${row.method} estimates ${readable(row.infections)} infections${interval}.${caution}`;
}

let views = [], drawing = Promise.resolve(), latest = 0;

async function draw(turn, group) {
  if (turn !== latest) return;
  for (const view of views) view.finalize();
  views = [];
  for (const box of ["figures", "overall"]) byId(box).replaceChildren();
  if (!content.drawn.includes(state.region)) {
    byId("figures").append(make("p", "why", "This region's charts were left out, to keep the page small."));
  }
  const keyOf = (name) => (name === "shares" ? "" : content.byGroup.includes(name) ? group : state.region);
  const jobs = [];
  for (const [name, { title, caption, needs, spec }] of Object.entries(content.figures)) {
    const datasets = Object.fromEntries(spec.layer.map(({ data }) => [data.name, rowsOf(data.name, keyOf(data.name))]));
    if (!datasets[needs[0]].some((row) => row[needs[1]] != null)) continue;
    const heading = spec.params ? `${title}, for ${state.method}` : title;
    const chart = make("div", "chart");
    const figure = make("figure", "", make("figcaption", "", make("b", "", heading), make("p", "", caption)), chart);
    figure.id = `figure-${name}`;
    byId(needs[0] === "shares" ? "overall" : "figures").append(figure);
    const params = spec.params && [{ name: "method", value: state.method }];
    jobs.push([chart, { ...spec, ...(params && { params }), datasets }]);
  }
  for (const [chart, spec] of jobs) {
    if (turn !== latest) return;
    const legend = { ...content.config.legend, columns: Math.floor(chart.clientWidth / 135) };
    const { data, encoding } = spec.layer[0];
    const height = content.sweep ? 28 * new Set(spec.datasets[data.name].map((row) => row[encoding.y.field])).size : 250;
    const size = { width: "container", height, autosize: { type: "fit-x", contains: "padding" } };
    const options = { actions: false, renderer: "svg", logLevel: ERRORS_ONLY };
    views.push(await vegaEmbed(chart, { ...spec, ...size, config: { ...content.config, legend } }, options));
  }
  document.body.dataset.shown = state.region;
}

function showRegion() {
  const own = new Map(answers.filter((row) => row.region === state.region).map((row) => [row.method, row]));
  byId("region-name").textContent = state.region;
  byId("region-answer").textContent = sentence(own.get(state.method));
  byId("findings").replaceChildren(...content.methods.map((about) => finding(about, own.get(about[0]))));
  delete document.body.dataset.shown;
  const turn = ++latest;
  drawing = drawing.then(() => draw(turn, [...own.values()][0].group)).catch(console.error);
}

byId("introduction").append(...content.introduction.map((line) => make("p", "", line)));
byId("notices").hidden = !content.notices.length;
byId("notices").lastChild.append(...content.notices.map((line) => make("li", "", line)));
byId("footer").textContent = `${content.footer}.`;
byId("method").append(...content.methods.map(([name]) => make("option", "", name)));
byId("method").onchange = (event) => {
  state.method = event.target.value;
  showTable();
  showRegion();
};
byId("search").oninput = showTable;
showTable();
showRegion();
