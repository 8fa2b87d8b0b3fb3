// The data that index.py wrote, and the ways to ask it. The page's scripts are joined into one
// module. Every text reaches the document as a text node, and never as markup.

const $ = (id) => document.getElementById(id);

function element(tag, attributes = {}, ...children) {
  return filled(document.createElement(tag), attributes, children);
}

function filled(node, attributes, children = []) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const bytes = Uint8Array.from(atob($("data").textContent), (letter) => letter.charCodeAt(0));
const unpacked = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"));
const data = await new Response(unpacked).json();
const NOUNS = { t: "T gate", toffoli: "Toffoli" };

const bloqs = data.bloqs.map(([number, kind, level, counts, ports], id) => {
  const [label, [t, toffoli, qubits]] = [data.labels[number], counts.split(" ").map(BigInt)];
  const [inverse, cost] = [Number(label.text.endsWith("†")), { t, toffoli }];
  return { id, label, level, ports, qubits, inverse, cost, callees: new Map(), ...data.kinds[kind] };
});
for (const { id, callees } of bloqs) {
  const calls = data.bloqs[id].at(-1);
  for (let at = 0; at < calls.length; at += 2) callees.set(bloqs[calls[at]], BigInt(calls[at + 1]));
}

// A place is a bloq with the trail of callers that leads to it. Its `calls` are those that one run
// of the whole makes along that trail, and `step` is the caller that belongs to one level.
const top = { bloq: bloqs[0], calls: 1n, stage: data.stage, inverses: 0 };
const inside = (caller, bloq) => ({
  bloq,
  caller,
  calls: caller.calls * caller.bloq.callees.get(bloq),
  stage: caller.stage ?? bloq.stage,
  step: caller.step ?? (caller.bloq.level === null ? null : caller.bloq),
  inverses: caller.inverses + bloq.inverse,
});
const trailOf = (place) => (place ? [...trailOf(place.caller), place] : []);

/** Goes down through the bloqs with these numbers, as far as each calls the next. */
function follow(place, [id, ...rest]) {
  return place.bloq.callees.has(bloqs[id]) ? follow(inside(place, bloqs[id]), rest) : place;
}

/** Orders the places that one box stands for: forwards before backwards, then the costliest first. */
const byPreference = (a, b) =>
  a.bloq.inverse - b.bloq.inverse ||
  a.inverses - b.inverses ||
  Number(b.calls * b.bloq.cost.t - a.calls * a.bloq.cost.t);

/** Bloqs that are counted together, each with its calls and the first of its places. */
class Family extends Map {
  static of = (place) => new Family().add({ place, calls: 1n });

  add({ place, calls }) {
    const known = this.get(place.bloq) ?? { place, calls: 0n };
    const first = byPreference(place, known.place) < 0 ? place : known.place;
    return this.set(place.bloq, { place: first, calls: known.calls + calls });
  }

  sum(each = () => 1n) {
    return [...this].reduce((sum, [bloq, { calls }]) => sum + calls * each(bloq), 0n);
  }

  total = (count) => this.sum((bloq) => bloq.cost[count]);

  /** The place that a click on it opens. */
  get place() {
    return [...this.values()].map(({ place }) => place).sort(byPreference)[0];
  }

  /** The name without the sizes in which bloqs of its kind differ. */
  get title() {
    const { family, inverse } = this.place.bloq;
    return data.labels[data.families[family][inverse]];
  }

  get label() {
    const names = new Set([...this.keys()].map(({ label }) => label.text.replace(/†$/, "")));
    return names.size > 1 ? this.title : this.place.bloq.label;
  }

  get stage() {
    const stages = new Set([...this.values()].map(({ place }) => place.stage));
    return stages.size > 1 ? null : [...stages][0];
  }

  /** What its members call, by the number of the family. Pictures leave out the cells of adders. */
  callees(withCells = false) {
    const families = new Map();
    for (const [bloq, { place, calls }] of this) {
      for (const [callee, times] of bloq.callees) {
        if (callee.cell && !withCells) continue;
        if (!families.has(callee.family)) families.set(callee.family, new Family());
        families.get(callee.family).add({ place: inside(place, callee), calls: calls * times });
      }
    }
    return families;
  }
}

/** These places and all that lies under them. A bloq's number is above those of its callers. */
function allUnder(places) {
  const all = new Family();
  for (const place of places) all.add({ place, calls: place.calls });
  for (const bloq of bloqs) {
    const { place, calls } = all.get(bloq) ?? {};
    for (const [callee, times] of place ? bloq.callees : []) {
      all.add({ place: inside(place, callee), calls: calls * times });
    }
  }
  return all;
}

const whole = allUnder([top]);
const descending = (cost) => (a, b) => Number(cost(b) - cost(a));
const grouped = new Intl.NumberFormat("en-US").format;
const counted = (count, noun) => `${grouped(count)} ${noun}${count == 1 ? "" : "s"}`;
const costOf = ({ cost, qubits }, count) =>
  `${counted(cost[count], NOUNS[count])} on ${counted(qubits, "qubit")}`;
const shareOfAll = ({ cost }, calls, count) => share(calls * cost[count], top.bloq.cost[count]);
/** Texts and labels that tell bloqs of one name apart. */
const stepOf = ({ step }) => (step ? [" in ", step.label] : []);

function share(part, total) {
  if (!total || !part) return "0%";
  if (part < total && 1000n * (total - part) < total) return ">99.9%";
  if (100000n * part < total) return "<0.001%";
  return `${Number(((100 * Number(part)) / Number(total)).toPrecision(3))}%`;
}
