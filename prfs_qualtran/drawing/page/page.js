// Shows one view: a place in the tree of calls, a picture of it, and what costs are counted in.

const VIEWS = { circuit: circuitPicture, calls: callsPicture, cost: costPicture };
const SIDES = { THRU: "passes through", LEFT: "is consumed", RIGHT: "is created" };
const ROLES = { JUNK: ", and only an inverse uses it", OUTCOMES: ", as classical bits" };
const MOST_CALLERS = 12;
const PIXELS_A_POINT = 4 / 3;
// A notebook's frame has no address of its own.
const hasAddress = location.protocol !== "about:";
// What Back restores: how far each view was scrolled, and the lists that were opened.
const [scrolled, opened] = [new Map(), new Set()];

let state = null;
let picture = null;

const addressOf = ({ place, view, count }) =>
  `#${trailOf(place).map(({ bloq }) => bloq.id).join(".")}/${view}/${count}`;

/** A damaged address leads as far as it makes sense. */
function stateAt(address) {
  const [ids, view, count] = address.slice(1).split("/");
  return {
    place: follow(top, ids.split(".").slice(1)),
    view: Object.hasOwn(VIEWS, view) ? view : data.start.view,
    count: Object.hasOwn(NOUNS, count) ? count : data.start.count,
  };
}

function go(changes) {
  const next = { ...state, ...changes };
  if (hasAddress && addressOf(next) !== addressOf(state)) location.hash = addressOf(next);
  show(next, changes.place ? [0] : [window.scrollY]);
}

function link(anchor, place) {
  anchor.addEventListener("click", (event) => {
    if (hasAddress && (event.ctrlKey || event.metaKey || event.shiftKey)) return;
    event.preventDefault();
    go({ place });
    $("name").focus({ preventScroll: true });
  });
  return filled(anchor, { href: addressOf({ ...state, place }) });
}

const linkTo = (place) => link(element("a", {}, written(place.bloq.label)), place);

function show(next, [down, across] = [0]) {
  if (state) scrolled.set(addressOf(state), [window.scrollY, $("picture").scrollLeft]);
  state = next;
  showHeading(state);
  showFigures(state);
  showPicture(state, across);
  showCallees(state);
  showRegisters(state.place.bloq);
  showCallers(state);
  $("estimate").hidden = state.place !== top;
  window.scrollTo(0, down);
}

function showHeading({ place }) {
  const { label, description } = place.bloq;
  const steps = trailOf(place.caller).map((step) => element("li", {}, linkTo(step)));
  const last = element("li", { "aria-current": "page" }, written(label));
  $("trail").replaceChildren(...steps, place.caller ? last : "");
  $("name").replaceChildren(written(label));
  document.title = [label.text, data.about].filter(Boolean).join(": ");
  const paragraph = (parts) => element("p", {}, ...parts.map(([tag, text]) => element(tag, {}, text)));
  $("description").replaceChildren(...description.map(paragraph));
}

function showFigures({ place: { bloq, calls, caller }, count }) {
  const figure = (id, name, value) => element("div", {}, element("dt", {}, name), element("dd", { id }, value));
  $("figures").replaceChildren(
    figure("t-count", bloq.modelled ? "T count (modelled)" : "T count", grouped(bloq.cost.t)),
    figure("toffolis", "Toffolis", grouped(bloq.cost.toffoli)),
    figure("qubits", "Qubits", grouped(bloq.qubits)),
    figure("share", `Share of all ${NOUNS[count]}s`, shareOfAll(bloq, calls, count)),
  );
  const all = whole.get(bloq).calls;
  const here = `The counts are for one call. The share is for the ${counted(calls, "call")} along this trail.`;
  const anywhere = ` All trails together make ${counted(all, "call")} and ${shareOfAll(bloq, all, count)}.`;
  $("usage").textContent = caller ? here + (all > calls ? anywhere : "") : "Click a box to open that bloq.";
}

function showPicture({ place, view, count }, across) {
  for (const button of document.querySelectorAll(".choices button")) {
    button.setAttribute("aria-pressed", button.dataset.view === view || button.dataset.count === count);
  }
  const asked = place === top && view === data.start.view ? data.start.depth : null;
  picture = VIEWS[view](place, count, asked ?? undefined);
  const boxes = picture.links.map(([{ place: end, size }, corners]) => {
    const [{ text }, choice] = [end.bloq.label, size > 1 ? `, one of ${grouped(size)} bloqs in this box` : ""];
    const tip = svgElement("title", {}, `${text}${choice}\nOne call: ${costOf(end.bloq, count)}`);
    return link(svgElement("a", { "aria-label": text }, tip, svgElement("rect", area(corners))), end);
  });
  const svg = svgElement("svg", { role: "group" }, picture.ink, ...boxes);
  $("picture").replaceChildren(svg);
  // Large enough to read at least. Beyond that the picture scrolls.
  const { width } = framed(svg);
  Object.assign(svg.style, { minWidth: `${0.85 * width}px`, maxWidth: `${PIXELS_A_POINT * width}px` });
  $("fit").hidden = 0.85 * width <= $("picture").clientWidth;
  // A call graph opens on its top box.
  $("picture").scrollLeft = 0;
  const { left, right } = view === "calls" ? boxes[0].getBoundingClientRect() : { left: 0, right: 0 };
  $("picture").scrollLeft = across ?? (left + right - window.innerWidth) / 2;
  const caveats = picture.caveats.flatMap((line) => [...line.map(written), " "]);
  const closed = place.bloq.open ? "" : "It is not opened: its gates may spell out a table or a key.";
  $("substitute").replaceChildren(...(picture.place === place ? [] : caveats));
  $("notes").replaceChildren(picture.explanation, " ", ...(picture.place === place ? caveats : []), closed);
}

const row = (cells, tag = "td") => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));
const table = (heading, rows) =>
  element("table", {}, element("thead", {}, row(heading, "th")), element("tbody", {}, ...rows));

/** The button that opens and closes a list. */
function toggle(id, ...name) {
  const button = element("button", { id, "aria-expanded": opened.has(id) }, ...name);
  button.addEventListener("click", () => {
    if (!opened.delete(id)) opened.add(id);
    show(state, [window.scrollY, $("picture").scrollLeft]);
    $(id).focus();
  });
  return button;
}

function showCallees({ place, count }) {
  function costRow(name, calls, total) {
    const part = share(total(count), place.bloq.cost[count]);
    const bar = element("span", { class: "bar", style: `background-size: ${part.replace(/[<>]/, "")}` });
    return row([name, calls, grouped(total("t")), grouped(total("toffoli")), element("span", {}, part, bar)]);
  }
  const familyRow = (family, name = linkTo(family.place)) => costRow(name, grouped(family.sum()), family.total);
  const byCost = descending((family) => family.total(count));
  const families = [...Family.of(place).callees(true).values()].sort(byCost);
  const rows = families.flatMap((family) => {
    if (family.size === 1) return familyRow(family);
    const id = `callees-${place.bloq.id}-${family.place.bloq.family}`;
    const members = opened.has(id) ? [...family.values()].map((member) => new Family().add(member)) : [];
    return [
      familyRow(family, toggle(id, written(family.label), `, ${grouped(family.size)} bloqs`)),
      ...members.sort(byCost).map((member) => filled(familyRow(member), { class: "member" })),
    ];
  });
  const own = (unit) => families.reduce((rest, family) => rest - family.total(unit), place.bloq.cost[unit]);
  if (own("t") || !rows.length) rows.push(costRow("Its own gates", "", own));
  $("callees").lastChild.replaceChildren(table(["Bloq", "Calls", "T count", "Toffolis", "Share"], rows));
}

function showRegisters({ ports }) {
  const rows = ports.map(([name, width, side, role]) =>
    row([element("code", {}, name), grouped(width), SIDES[side] + (ROLES[role] ?? "")]),
  );
  $("registers").lastChild.replaceChildren(table(["Name", "Width", ""], rows));
}

function showCallers({ place: { bloq, caller } }) {
  const callers = bloqs
    .filter(({ callees }) => callees.has(bloq))
    .map((each) => (each === caller.bloq ? caller : whole.get(each).place))
    .sort(descending((each) => inside(each, bloq).calls));
  const id = `callers-${bloq.id}`;
  const links = callers
    .slice(0, opened.has(id) ? undefined : MOST_CALLERS)
    .map((each) => element("span", {}, linkTo(each), ...stepOf(each).map(written)));
  if (callers.length > MOST_CALLERS) links.unshift(toggle(id, `All ${grouped(callers.length)}`));
  $("callers").hidden = !caller;
  $("callers").lastChild.replaceChildren(...links);
}

async function copyLink() {
  const address = new URL(addressOf(state), location).href;
  try {
    await navigator.clipboard.writeText(address);
    $("copy").textContent = "Copied";
    setTimeout(() => ($("copy").textContent = "Copy link"), 1500);
  } catch {
    prompt("The link to this view", address);
  }
}

function focusNext(list, step) {
  const links = [...$(list).querySelectorAll("a")];
  const at = links.indexOf(document.activeElement);
  links.at(at < 0 ? Math.min(step, 0) : (at + step) % links.length)?.focus();
}

const SEARCH_KEYS = {
  arrowdown: () => focusNext("found", 1),
  arrowup: () => focusNext("found", -1),
  escape: () => document.activeElement.blur(),
};
const KEYS = {
  "/": () => $("search").focus(),
  arrowright: () => focusNext("picture", 1),
  arrowleft: () => focusNext("picture", -1),
  u: () => state.place.caller && go({ place: state.place.caller }),
  t: () => go({ count: state.count === "t" ? "toffoli" : "t" }),
  d: () => download(picture, state.view, "svg"),
  ...Object.fromEntries(Object.keys(VIEWS).map((view, at) => [at + 1, () => go({ view })])),
};

document.addEventListener("keydown", (event) => {
  const action = ($("finder").contains(event.target) ? SEARCH_KEYS : KEYS)[event.key.toLowerCase()];
  if (!action || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  action();
});
for (const button of document.querySelectorAll(".choices button")) {
  button.addEventListener("click", () => go({ ...button.dataset }));
}
for (const format of ["svg", "png"]) {
  $(format).addEventListener("click", () => download(picture, state.view, format));
}
$("copy").addEventListener("click", copyLink);
$("fit").addEventListener("click", () => {
  $("fit").setAttribute("aria-pressed", $("picture").classList.toggle("fitted"));
});
window.addEventListener("hashchange", () => {
  const next = stateAt(location.hash);
  if (addressOf(next) !== addressOf(state)) show(next, scrolled.get(addressOf(next)));
});
if (hasAddress) history.scrollRestoration = "manual";
$("copy").hidden = !hasAddress;
$("status").hidden = true;
$("viewer").hidden = $("parts").hidden = false;
show(stateAt(location.hash));
let pageWidth = window.innerWidth;
window.addEventListener("resize", () => {
  if (pageWidth !== window.innerWidth) showPicture(state);
  pageWidth = window.innerWidth;
});
