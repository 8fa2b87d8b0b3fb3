// The search box. It finds a bloq by its label, its name in --stage, or words of its description.

const FOUND_AT_ONCE = 40;
const MOST_OF_A_FAMILY = 5;
// The usual words for bloqs whose labels say it otherwise.
const WORDS = Object.entries({
  adder: /^(C\[)?(Add|Subtract)/,
  multiplier: /^(C\[)?(Product|Scale|Square\()/,
  divider: /^(C\[)?Divide/,
  qrom: /Lookup|Table/,
  rotation: /^(C\[)?([RP]\b|Ry|H·P)/,
});

const plain = (text) => text.toLowerCase().replace(/[\s_^(){},]/g, "");

function keysOf({ label, family, names }) {
  const words = WORDS.flatMap(([word, pattern]) => (pattern.test(label.text) ? [word, `${word}s`] : []));
  const title = data.labels[data.families[family][0]].text;
  return [label.text.replace(/†$/, ""), title, ...names, ...words].map(plain);
}

/** Places: the best matches first, and among equals the costliest. */
function search(query, count) {
  const [, name, dagger, level] = query.match(/^(.*?)(†?)(?::\s*(\d+))?\s*$/s);
  const [wanted, words] = [plain(name), name.toLowerCase().trim()];
  if (!wanted) return [];
  const prose = (paragraphs) => paragraphs.flat().map(([, text]) => text).join("").toLowerCase();
  const descriptions = data.kinds.map((kind) => kind.description);
  const described = new Set(descriptions.filter((paragraphs) => prose(paragraphs).includes(words)));
  const steps = bloqs.filter((bloq) => bloq.level === Number(level)).map((bloq) => whole.get(bloq).place);
  const ranks = Array.from({ length: 8 }, () => []);
  for (const [bloq, { place }] of level === undefined ? whole : allUnder(steps)) {
    bloq.keys ??= keysOf(bloq);
    const rank = [
      bloq.keys.includes(wanted),
      bloq.keys.some((key) => key.startsWith(wanted)),
      bloq.keys.some((key) => key.includes(wanted)),
      described.has(bloq.description),
    ].indexOf(true);
    if (rank >= 0 && (bloq.inverse || !dagger)) ranks[2 * rank + bloq.inverse].push(place);
  }
  const found = ranks.flatMap((rank) => rank.sort(descending(({ bloq, calls }) => calls * bloq.cost[count])));
  // A family of thousands must not hide the other matches.
  const seen = {};
  const turn = ({ family }) => (seen[family] = (seen[family] ?? 0) + 1);
  const isEarly = found.map(({ bloq }) => turn(bloq) <= MOST_OF_A_FAMILY);
  return [...found.filter((_, at) => isEarly[at]), ...found.filter((_, at) => !isEarly[at])];
}

let unlisted = [];
const listed = new Set();

/** Its caller, its level and its figures tell a result from others. What reads the same is left out. */
function listMore() {
  for (const wanted = listed.size + FOUND_AT_ONCE; unlisted.length && listed.size < wanted; ) {
    const [place, { count }] = [unlisted.pop(), state];
    const { bloq, caller, step, calls } = place;
    const callerName = caller && caller.bloq !== step ? [" in ", caller.bloq.label] : [];
    const name = [bloq.label, ...callerName, ...stepOf(place)];
    const part = `${shareOfAll(bloq, calls, count)} of all ${NOUNS[count]}s`;
    const figures = `${counted(calls, "call")} there, of ${costOf(bloq, count)}: ${part}`;
    const reading = name.map((label) => label.text) + figures;
    if (listed.has(reading)) continue;
    listed.add(reading);
    // Without a tabindex, Safari would close the list before the click.
    const result = link(element("a", { tabindex: 0 }, ...name.map(written)), place);
    $("found").appendChild(result).append(element("div", { class: "note" }, figures));
  }
}

function showFound() {
  const query = $("search").value.trim();
  unlisted = search(query, state.count).reverse();
  listed.clear();
  $("found").replaceChildren(query && !unlisted.length ? "No bloq matches." : "");
  listMore();
}

for (const change of ["input", "focus"]) $("search").addEventListener(change, showFound);
$("search").addEventListener("focus", () => $("search").select());
$("search").addEventListener("keydown", ({ key }) => key === "Enter" && $("found").querySelector("a")?.click());
$("found").addEventListener("scroll", ({ target }) => {
  if (target.scrollTop + 2 * target.clientHeight > target.scrollHeight) listMore();
});
