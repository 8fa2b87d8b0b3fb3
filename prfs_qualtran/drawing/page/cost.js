// The cost picture of cost.py, made when it is asked for: so every bloq has its own, at any width.

const BAR_HEIGHT = 38;
const THINNEST_BAR = 2;
const USUAL_LAYERS = 14;
const [NARROWEST_COST, WIDEST_COST] = [200, 940];

function costPicture(place, count, depth = USUAL_LAYERS) {
  const picture = new Picture(place, caveatsOf(place, count === "t"), data.notes[count]);
  const total = place.bloq.cost[count];
  const width = Math.min(WIDEST_COST, Math.max(NARROWEST_COST, $("picture").clientWidth - 2 * MARGIN));
  const breadth = (gates) => (total ? (width * Number(gates)) / Number(total) : width);
  const stages = new Set();
  let bottom = 0;

  function caption(family, gates, middle, y) {
    const fits = (label, size) => widthOf(label, size) <= breadth(gates) - 4;
    const names = [14, 12, 10].flatMap((size) => [family.label, family.title].map((label) => [label, size]));
    const name = names.find((each) => fits(...each));
    if (!name) return;
    picture.text(...name, INK, middle, y + 17, 0.5);
    const [all, part] = [counted(gates, NOUNS[count]), share(gates, total)];
    const figures = y ? [`${all}, ${part}`, `${grouped(gates)}, ${part}`, part] : [all];
    picture.text(figures.find((text) => fits(text, 10.5)) ?? "", 10.5, GREY, middle, y + 32, 0.5);
  }

  function bar(family, gates, left, layer) {
    const corners = [left, layer * BAR_HEIGHT, left + breadth(gates), (layer + 1) * BAR_HEIGHT];
    picture.shape("box", corners, fillOf(family.stage), WHITE);
    picture.links.push([family, corners]);
    caption(family, gates, left + breadth(gates) / 2, corners[1]);
    stages.add(family.stage);
    bottom = Math.max(bottom, corners[3]);
    if (layer === depth || !total) return;
    const callees = [...family.callees().values()].map((callee) => [callee, callee.total(count)]);
    for (const [callee, part] of callees.sort(descending(([, part]) => part))) {
      if (breadth(part) >= THINNEST_BAR) bar(callee, part, left, layer + 1);
      left += breadth(part);
    }
  }

  bar(Family.of(place), total, 0, 0);
  let x = 0;
  for (const stage of Object.keys(data.fills).filter((stage) => stages.has(stage))) {
    picture.shape("box", [x, bottom + 12, x + 12, bottom + 24], fillOf(stage), GREY);
    picture.text(stage, 12, INK, x + 17, bottom + 22);
    x += widthOf(stage, 12) + 28;
  }
  return picture;
}
