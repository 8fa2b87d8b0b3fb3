// The call graph of calls.py, made when it is asked for: so every bloq has its own.

const USUAL_CARDS = 32;
const LEAST_SHARE = 100n;
const [CARD_HEADER, CARD_ROW, CARD_HEIGHT, CARD_GAP, RANK_HEIGHT] = [26, 14, 74, 12, 64];

/** A card for each family in the graph. Its `arrows` map each card that it calls to the calls. */
function cardsUnder(place, count, depth) {
  const cards = new Map([[-1, { family: Family.of(place), arrows: new Map() }]]);

  function spread(card, family) {
    card.isOpen = true;
    for (const [number, part] of family.callees()) {
      if (!cards.has(number)) cards.set(number, { family: new Family(), arrows: new Map() });
      const callee = cards.get(number);
      if (callee !== card) {
        for (const member of part.values()) callee.family.add(member);
        card.arrows.set(callee, part.sum() + (card.arrows.get(callee) ?? 0n));
      }
      if (callee.isOpen) spread(callee, part);
    }
  }

  const total = place.bloq.cost[count];
  const weight = ({ family }) => (family.place.bloq.steps ? total + 1n : family.total(count));
  for (let layer = 0; layer !== depth; layer++) {
    const closed = [...cards.values()].filter(({ isOpen }) => !isOpen).sort(descending(weight));
    if (!closed.length) break;
    if (depth === undefined && layer) {
      const grown = new Set([...cards.keys(), ...closed[0].family.callees().keys()]);
      if (LEAST_SHARE * weight(closed[0]) < (total || 1n) || grown.size > USUAL_CARDS) break;
    }
    for (const card of depth === undefined ? [closed[0]] : closed) spread(card, card.family);
  }
  return [...cards.values()];
}

/** Gives each card a rank and an x. An arrow has a bend in each rank between, and its count at the first. */
function layOut(cards) {
  function sink(card, rank, callers) {
    if (callers.includes(card) || card.rank >= rank) return;
    card.rank = rank;
    for (const callee of card.arrows.keys()) sink(callee, rank + 2, [...callers, card]);
  }
  sink(cards[0], 0, []);
  const routes = cards.flatMap((card) =>
    [...card.arrows].map(([callee, calls]) => {
      const bends = Array.from({ length: Math.max(1, callee.rank - card.rank - 1) }, (_, at) => {
        return { rank: card.rank + 1 + at, width: at ? 0 : 2 * widthOf(`×${grouped(calls)}`, 10.5) };
      });
      return { stops: [card, ...bends, callee], calls };
    }),
  );
  const ranks = [];
  for (const stop of new Set([cards[0], ...routes.flatMap(({ stops }) => stops)])) {
    (ranks[stop.rank] ??= []).push(Object.assign(stop, { x: 0, above: [], below: [] }));
  }
  for (const { stops } of routes) {
    stops.slice(1).forEach((stop, at) => stop.above.push(stops[at]));
    stops.slice(1).forEach((stop, at) => stops[at].below.push(stop));
  }
  // Each stop moves to the mean of its neighbours. Then those of a rank are pushed apart both ways.
  for (let sweep = 0; sweep < 60; sweep++) {
    for (const rank of sweep % 2 ? ranks.toReversed() : ranks) {
      for (const stop of rank) {
        const near = sweep < 21 ? (sweep % 2 ? stop.below : stop.above) : [...stop.above, ...stop.below];
        if (near.length) stop.x = near.reduce((sum, { x }) => sum + x, 0) / near.length;
      }
      rank.sort((a, b) => a.x - b.x);
      const [rightwards, leftwards] = [pushed(rank, 1), pushed(rank.toReversed(), -1).reverse()];
      rank.forEach((stop, at) => (stop.x = (rightwards[at] + leftwards[at]) / 2));
    }
  }
  return routes;
}

function pushed(stops, direction) {
  let edge = -Infinity;
  return stops.map(({ x, width }) => {
    edge = Math.max(direction * x + width / 2, edge + CARD_GAP + width);
    return direction * (edge - width / 2);
  });
}

function callsPicture(place, count, depth) {
  const picture = new Picture(place, caveatsOf(place, true), data.notes.calls);
  const cards = cardsUnder(place, count, depth);
  for (const card of cards) {
    const [{ qubits }] = [...card.family.keys()].sort(descending((bloq) => bloq.qubits));
    const figures = [card.family.total("t"), card.family.total("toffoli"), qubits];
    card.rows = ["T count", "Toffolis", "Qubits"].map((name, at) => [name, grouped(figures[at])]);
    const widths = card.rows.map((row) => widthOf(row.join("    "), 10.5));
    card.width = 12 + Math.max(widthOf(card.family.label, 14), ...widths);
  }
  const end = ({ x, rank }, side) => [x, rank * RANK_HEIGHT + (rank % 2 ? 0 : (side * CARD_HEIGHT) / 2)];
  for (const { stops, calls } of layOut(cards)) {
    const points = stops.flatMap((stop) => [end(stop, -1), end(stop, 1)]).slice(1, -1);
    const [x, y] = points.at(-1);
    const curve = points.slice(1).flatMap(([x, y], at) => {
      const middle = (points[at][1] + y) / 2;
      return [points[at][0], middle, x, middle, x, y];
    });
    picture.shape("curve", [...points[0], ...curve], null, GREY);
    picture.shape("polygon", [x, y, x - 2.5, y - 6, x + 2.5, y - 6], GREY);
    picture.text(`×${grouped(calls)}`, 10.5, INK, stops[1].x + 3, stops[1].rank * RANK_HEIGHT + 3);
  }
  for (const { family, rows, x, width, rank } of cards) {
    const [left, y, right] = [x - width / 2, rank * RANK_HEIGHT - CARD_HEIGHT / 2, x + width / 2];
    picture.shape("box", [left, y, right, y + CARD_HEIGHT], WHITE, INK);
    picture.shape("box", [left, y, right, y + CARD_HEADER], fillOf(family.stage), INK);
    picture.text(family.label, 14, INK, x, y + 18, 0.5);
    rows.forEach(([name, figure], at) => {
      picture.text(name, 10.5, GREY, left + 6, y + CARD_HEADER + CARD_ROW * (at + 1));
      picture.text(figure, 10.5, INK, right - 6, y + CARD_HEADER + CARD_ROW * (at + 1), 1);
    });
    picture.links.push([family, [left, y, right, y + CARD_HEIGHT]]);
  }
  return picture;
}
