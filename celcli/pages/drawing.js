
// Canvases: a star's thumbnails, and the plot of two columns.

// Okabe and Ito's colours, darkened to carry white text.
const COLOURS = { good: "#00795a", doubtful: "#a35c00", failed: "#b3261e", yes: "#0072b2", no: "#333", maybe: "#9b4f7f" };
const colourOf = (word) => COLOURS[word] ?? "#777";

function penFor(canvas, width = canvas.clientWidth, height = canvas.clientHeight) {
  [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
  const pen = canvas.getContext("2d");
  pen.scale(devicePixelRatio, devicePixelRatio);
  return { pen, width, height };
}

// A layer is pairs of bytes, x and y, in base 64: see thumbnails.py.
function drawThumbnail([, dots, trace, line], { pen, width, height }) {
  const isSmall = height < 60;
  const margin = isSmall ? 1 : 5;
  const eachPoint = (layer, visit) => {
    const bytes = atob(layer);
    for (let place = 0; place < bytes.length; place += 2) {
      const [x, y] = [bytes.charCodeAt(place) / 255, 1 - bytes.charCodeAt(place + 1) / 255];
      visit(margin + x * (width - 2 * margin), margin + y * (height - 2 * margin));
    }
  };
  const size = isSmall ? 1.2 : 2.4;
  pen.fillStyle = "#777";
  eachPoint(dots, (x, y) => pen.fillRect(x - size / 2, y - size / 2, size, size));
  pen.lineJoin = "round";
  for (const [layer, colour, weight] of [[trace, "#555", 1], [line, "#d55e00", 1.6]]) {
    pen.beginPath();
    eachPoint(layer, (x, y) => pen.lineTo(x, y));
    Object.assign(pen, { strokeStyle: colour, lineWidth: isSmall ? 0.7 * weight : weight }).stroke();
  }
}

// From values to pixels between `start` and `end`; NaN for one that cannot be shown.
function axisOf(values, isLog, start, end) {
  const scaled = values.map((value) => (typeof value !== "number" || (isLog && value <= 0) ? NaN : isLog ? Math.log10(value) : value));
  const finite = scaled.filter(Number.isFinite);
  const [least, most] = [finite.reduce((a, b) => Math.min(a, b), Infinity), finite.reduce((a, b) => Math.max(a, b), -Infinity)];
  const room = 0.04 * (most - least) || 0.5 * (Math.abs(most) || 1);
  const [low, high] = [least - room, most + room];
  const pixel = (value) => start + ((value - low) / (high - low)) * (end - start);
  const ticks = finite.length ? ticksOf(low, high, isLog) : [];
  return { pixels: scaled.map(pixel), ticks: ticks.map((tick) => [pixel(isLog ? Math.log10(tick) : tick), `${+tick.toPrecision(12)}`]) };
}

function ticksOf(low, high, isLog) {
  if (isLog && high - low < 0.8) return ticksOf(10 ** low, 10 ** high, false);
  const rough = (high - low) / 6;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = isLog ? Math.ceil(rough) : power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const steps = Array.from({ length: 9 }, (_, index) => (Math.floor(low / step) + index) * step);
  const places = isLog && high - low < 2.5 ? steps.flatMap((x) => [x, x + Math.log10(3)]) : steps;
  return places.filter((x) => low <= x && x <= high).map((x) => (isLog ? 10 ** x : x));
}

class Plot {
  constructor(canvas, overlay) {
    Object.assign(this, { canvas, overlay, x: [], y: [] });
  }

  // Returns how many points it could show.
  draw(xs, ys, colours, isLogX, isLogY) {
    const { pen, width, height } = penFor(this.canvas);
    pen.font = "12px system-ui, sans-serif";
    const bottom = height - 20;
    const y = axisOf(ys, isLogY, bottom, 6);
    const left = 12 + Math.max(20, ...y.ticks.map(([, label]) => pen.measureText(label).width));
    const x = axisOf(xs, isLogX, left, width - 6);
    Object.assign(pen, { fillStyle: "#555", textAlign: "right", textBaseline: "middle" });
    for (const [pixel, label] of y.ticks) {
      pen.fillText(label, left - 5, pixel);
      pen.fillRect(left, pixel, 4, 1);
    }
    pen.textAlign = "center";
    for (const [pixel, label] of x.ticks) {
      pen.fillText(label, pixel, bottom + 11);
      pen.fillRect(pixel, bottom - 4, 1, 4);
    }
    Object.assign(pen, { strokeStyle: "#999" }).strokeRect(left, 6, width - 6 - left, bottom - 6);
    [this.x, this.y] = [x.pixels, y.pixels];
    const shown = [...xs.keys()].filter((index) => Number.isFinite(this.x[index] + this.y[index]));
    const size = shown.length > 2000 ? 2.5 : 5;
    pen.globalAlpha = 0.7;
    for (const index of shown) {
      pen.fillStyle = colours[index];
      pen.fillRect(this.x[index] - size / 2, this.y[index] - size / 2, size, size);
    }
    return shown.length;
  }

  ring(index) {
    const { pen } = penFor(this.overlay);
    pen.arc(this.x[index], this.y[index], 7, 0, 2 * Math.PI);
    Object.assign(pen, { strokeStyle: "#000", lineWidth: 1.5 }).stroke();
  }

  // The point that a click is meant for, or -1.
  nearest(x, y) {
    let [best, least] = [-1, 20];
    this.x.forEach((own, index) => {
      const distance = Math.hypot(own - x, this.y[index] - y);
      if (distance < least) [best, least] = [index, distance];
    });
    return best;
  }
}
