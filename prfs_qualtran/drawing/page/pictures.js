// Draws in SVG, for the page or for a file. Letters are outlines, so neither needs a font.

const [INK, GREY, WHITE] = ["#1f2430", "#5d6675", "#ffffff"];
const MARGIN = 12;
const PNG_PIXELS_A_POINT = 3;
const MOST_PNG_PIXELS_ACROSS = 8000;

function svgElement(tag, attributes = {}, ...children) {
  return filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

const area = ([x, y, right, bottom]) => ({ x, y, width: right - x, height: bottom - y });
const fillOf = (stage) => data.fills[stage] ?? data.fills.other;
const advances = (text) => [...text].reduce((sum, letter) => sum + data.letters[0][letter][0], 0);
/** Of a label, which Python has set, or of a plain text. */
const widthOf = (label, size) => ((label.width ?? advances(label)) * size) / 100;

/** The picture of one place. Its `caveats` are lines that even a slide keeps. */
class Picture {
  ink = svgElement("g");
  texts = [];
  links = [];

  constructor(place, caveats, explanation = "") {
    Object.assign(this, { place, explanation, caveats: caveats.map((text) => [text]) });
  }

  shape(kind, lengths, fill, edge, width = 0.9, radius = 0) {
    const paint = { fill: fill ?? "none", stroke: edge ?? "none", "stroke-width": width };
    const d = `M${lengths.slice(0, 2)}${kind === "curve" ? "C" : "L"}${lengths.slice(2)}`;
    const [tag, form] = kind === "box" ? ["rect", { ...area(lengths), rx: radius }] : ["path", { d }];
    this.ink.append(svgElement(tag, { ...form, ...paint }));
  }

  text(label, size, fill, x, y, align = 0) {
    this.texts.push(label.text ?? label);
    this.ink.append(lettered(label, size, fill, x - align * widthOf(label, size), y));
  }
}

function lettered(label, size, fill, x, y) {
  const line = svgElement("g", { fill, transform: `translate(${x} ${y}) scale(${size / 100})` });
  for (let [text, scale, italic, right, down] of label.fragments ?? [[label, 100, 0, 0, 0]]) {
    for (const [advance, d] of [...text].map((letter) => data.letters[italic][letter])) {
      const transform = `translate(${right.toFixed(1)} ${down}) scale(${scale / 100} ${-scale / 100})`;
      line.append(svgElement("path", { d, transform }));
      right += (advance * scale) / 100;
    }
  }
  return line;
}

/** A label for a line of HTML. A plain text stays as it is. */
function written(label) {
  if (!label.fragments) return label;
  const size = { viewBox: `0 -85 ${label.width} 115`, width: `${label.width / 100}em`, height: "1.15em" };
  const letters = lettered(label, 100, "currentColor", 0, 0);
  return svgElement("svg", { class: "label", role: "img", "aria-label": label.text, ...size }, letters);
}

const caveatsOf = ({ bloq }, showsT) => data.caveats.concat(showsT && bloq.modelled ? data.notes.modelled : []);

/** The picture of circuits.py: that of the bloq itself, or else of the most like it that has one. */
function circuitPicture(place) {
  const { bloq, stage } = place;
  const distance = (other) => (other === bloq ? -1 : Math.abs(Number(other.cost.t - bloq.cost.t)));
  const [drawn] = Object.keys(data.circuits)
    .map((id) => bloqs[id])
    .filter(({ family, inverse }) => family === bloq.family && inverse === bloq.inverse)
    .sort((a, b) => distance(a) - distance(b));
  const [shapes, texts, links, caveats] = JSON.parse(data.circuits[drawn.id]);
  const picture = new Picture(drawn === bloq ? place : whole.get(drawn).place, caveats);
  if (drawn !== bloq) {
    const named = (each) => [each.bloq.label, ...stepOf(each), ` (${costOf(each.bloq, "toffoli")}).`];
    picture.caveats.push(["This is the circuit of ", ...named(picture.place)]);
    picture.caveats.push(["It stands in for that of ", ...named(place)]);
  }
  for (const [kind, lengths, fill, ...outline] of shapes) {
    // One bloq may serve several stages, and takes the colour of the one that it is in.
    const inherits = stage && Object.values(data.fills).includes(fill);
    picture.shape(kind, lengths, inherits ? fillOf(stage) : fill, ...outline);
  }
  for (const [label, ...look] of texts) picture.text(data.labels[label], ...look);
  for (const [ids, corners] of links) {
    // A box of a stand-in is a link only if this bloq makes the same call.
    const end = follow(place, ids);
    if (end.bloq.id === ids.at(-1)) picture.links.push([Family.of(end), corners]);
  }
  return picture;
}

/** Fits the view round what is drawn, which must be in the document. Returns that frame. */
function framed(svg) {
  const { x, y, width, height } = svg.getBBox();
  const frame = { x: x - MARGIN, y: y - MARGIN, width: width + 2 * MARGIN, height: height + 2 * MARGIN };
  svg.setAttribute("viewBox", Object.values(frame).join(" "));
  return frame;
}

/** The text of an SVG file with the heading and the notes, and its size. It lists its labels. */
function standalone({ place, ink, texts, explanation, caveats }) {
  const file = new Picture(place, []);
  const svg = document.body.appendChild(svgElement("svg", {}, ink.cloneNode(true), file.ink));
  const { x: left, y: above, height: inked } = ink.getBBox();
  function line(labels, x, y, size) {
    for (const label of labels) {
      file.text(label, size, size > 12 ? INK : GREY, x, y);
      x += widthOf(label, size);
    }
    return x;
  }
  if (data.titled) {
    const end = line([place.bloq.label, ...stepOf(place)], left, above - 16, 18);
    line([data.about], end + 14, above - 16, 12);
  }
  const notes = data.titled && explanation ? [[explanation], ...caveats] : caveats;
  notes.forEach((note, at) => line(note, left, above + inked + 22 + 14 * at, 10.5));
  const { width, height, ...corner } = framed(svg);
  svg.remove();
  const paper = svgElement("rect", { ...corner, width, height, fill: WHITE });
  svg.prepend(svgElement("desc", {}, [...texts, ...file.texts].join("\n")), paper);
  filled(svg, { width: `${width}pt`, height: `${height}pt` });
  return [new XMLSerializer().serializeToString(svg), width, height];
}

async function download(picture, view, format) {
  const [text, width, height] = standalone(picture);
  let file = new Blob([text], { type: "image/svg+xml" });
  if (format === "png") {
    const image = element("img", { src: `data:image/svg+xml,${encodeURIComponent(text)}` });
    await image.decode();
    const scale = Math.min(PNG_PIXELS_A_POINT, MOST_PNG_PIXELS_ACROSS / Math.max(width, height));
    const canvas = element("canvas", { width: Math.round(scale * width), height: Math.round(scale * height) });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    file = await new Promise((resolve) => canvas.toBlob(resolve));
  }
  const href = URL.createObjectURL(file);
  const name = [picture.place.bloq.label, ...stepOf(picture.place), view].map((part) => part.text ?? part);
  const stem = name.join(" ").replaceAll("†", " inverse").match(/[\p{L}\p{N}_]+/gu).join("-");
  element("a", { href, download: `${stem}.${format}` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
