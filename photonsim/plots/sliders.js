// The sliders of a sweep's report. sliders.py writes the data. Users' text is only ever set as text.
"use strict";
(() => {
  const root = document.getElementById("sliders");
  if (!root) return;
  const data = JSON.parse(document.getElementById("sliders-data").textContent);
  const unpack = (text) => new Float32Array(Uint8Array.from(atob(text), (c) => c.charCodeAt(0)).buffer);
  for (const item of [...data.axes, ...data.maps, ...data.panels.flatMap((panel) => panel.curves)]) {
    item.values = unpack(item.values);
  }
  const strides = data.shape.map((_, axis) => data.shape.slice(axis + 1).reduce((a, b) => a * b, 1));
  const points = strides[0] * data.shape[0];
  const state = { index: data.shape.map((size) => size >> 1), along: data.shape.lastIndexOf(Math.max(...data.shape)), case: 0 };
  const point = () => state.index.reduce((sum, index, axis) => sum + index * strides[axis], 0);
  const redrawn = [];
  const redraw = () => redrawn.forEach((draw) => draw());

  function add(parent, tag, attributes = {}, text = "") {
    const isSvg = tag === "svg" || parent instanceof SVGElement;
    const node = isSvg ? document.createElementNS("http://www.w3.org/2000/svg", tag) : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.textContent = text;
    return parent.appendChild(node);
  }

  // Numbers

  function short(value, digits = 6) {
    const rounded = Number(value.toPrecision(digits));
    const size = Math.abs(rounded);
    return size && (size < 1e-3 || size >= 1e6) ? rounded.toExponential() : String(rounded);
  }

  function withError(value, low, high) {
    if (Number.isNaN(value)) return "no counts";
    if (!(high > low)) return short(value);
    const decimals = Math.min(Math.max(1 - Math.floor(Math.log10((high - low) / 2)), 0), 9);
    const [middle, from, to, error] = [value, low, high, (high - low) / 2].map((x) => x.toFixed(decimals));
    return Math.abs(high + low - 2 * value) < 0.02 * (high - low) ? `${middle} ± ${error}` : `${middle} [${from}, ${to}]`;
  }

  function extent(arrays, keep = Number.isFinite) {
    let [low, high] = [Infinity, -Infinity];
    for (const values of arrays) {
      for (const value of values) {
        if (keep(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
      }
    }
    return low <= high ? [low, high] : [0, 1];
  }

  // A map from values to the pixels between `start` and `end`, with round values for its ticks.
  function scale([low, high], isLog, start, end) {
    if (high - low <= 1e-6 * Math.abs(high)) [low, high] = [low - (0.05 * Math.abs(low) || 1), high + (0.05 * Math.abs(high) || 1)];
    const warp = isLog ? (value) => Math.log10(Math.max(value, low)) : (value) => value;
    const [from, to] = [warp(low), warp(high)];
    const place = (value) => start + ((warp(value) - from) / (to - from)) * (end - start);
    const decade = 10 ** Math.floor(Math.log10((to - from) / 4));
    const step = Math.max([1, 2, 5, 10].find((n) => n * decade >= (to - from) / 4.5) * decade, isLog ? 1 : 0);
    place.ticks = [];
    for (let n = Math.ceil(from / step - 1e-5); n <= to / step + 1e-5; n++) place.ticks.push(isLog ? 10 ** (n * step) : n * step);
    if (place.ticks.length < 2) place.ticks = [low, high];
    return place;
  }

  // Controls

  function slider(parent, title, size, start, choose, describe) {
    const row = add(parent, "label");
    add(row, "span", {}, title);
    const input = add(row, "input", { type: "range", min: 0, max: size - 1, value: start });
    const output = add(row, "output");
    input.addEventListener("input", () => {
      choose(Number(input.value));
      redraw();
    });
    redrawn.push(() => input.setAttribute("aria-valuetext", (output.textContent = describe())));
  }

  function controls() {
    const box = add(root, "div", { class: "controls" });
    data.axes.forEach((axis, number) => {
      const choose = (index) => (state.index[number] = index);
      slider(box, axis.title, data.shape[number], state.index[number], choose, () => short(axis.values[point()]));
    });
    if (data.cases.length) slider(box, "case", data.cases.length, 0, (index) => (state.case = index), () => data.cases[state.case]);
    if (data.axes.length > 1) {
      const row = add(box, "label");
      add(row, "span", {}, "curves along");
      const select = add(row, "select");
      data.axes.forEach((axis) => add(select, "option", {}, axis.title));
      select.selectedIndex = state.along;
      select.addEventListener("change", () => {
        state.along = select.selectedIndex;
        redraw();
      });
    }
  }

  // Curves. Their vertical scale is that of the whole sweep, so that a slider visibly moves them.

  function verticalScale(panel, bottom, top) {
    const all = panel.curves.map((curve) => curve.values);
    const [low, high] = extent(all);
    const isLit = (value) => value > 1e-14 * high;
    const quartiles = all.map((values) => values.slice(0, points).filter(isLit).sort()).map((lit) => lit[Math.ceil(lit.length / 4)]);
    const isLog = extent(all.map((values) => values.subarray(0, points)))[0] >= 0 && quartiles.some((value) => value < high / 100);
    if (!panel.rates && !isLog) return scale([low, high], false, bottom, top);
    return scale(isLog ? extent(all, isLit) : [0, high || 1], isLog, bottom, top);
  }

  function curves(parent, panel) {
    const [left, right, top, bottom] = [58, 312, 8, 160];
    const figure = add(parent, "figure");
    add(figure, "figcaption", {}, panel.title);
    const svg = add(figure, "svg", { viewBox: "0 0 330 198", role: "img", "aria-label": panel.title });
    const readouts = panel.curves.map((_, number) => {
      const row = add(figure, "div", { class: "readout" });
      add(row, "span", {}, "● ").style.color = data.colours[number];
      return add(row, "span");
    });
    const y = verticalScale(panel, bottom, top);
    redrawn.push(() => {
      const [axis, stride, here] = [data.axes[state.along], strides[state.along], point()];
      const line = Array.from({ length: data.shape[state.along] }, (_, i) => here + (i - state.index[state.along]) * stride);
      line.sort((a, b) => axis.values[a] - axis.values[b]);
      const isRanked = !line.every((at) => Number.isFinite(axis.values[at])); // infinity has no place on an axis
      const across = (at) => (isRanked ? line.indexOf(at) : axis.values[at]);
      const x = scale(extent([line.map(across)]), axis.log && !isRanked, left, right);
      svg.replaceChildren();
      for (const tick of y.ticks) {
        add(svg, "line", { x1: left, x2: right, y1: y(tick), y2: y(tick), stroke: "#e4e4e4" });
        add(svg, "text", { x: left - 6, y: y(tick) + 4, "text-anchor": "end" }, short(tick));
      }
      for (const tick of x.ticks.filter((value) => !isRanked || value in line)) {
        add(svg, "line", { x1: x(tick), x2: x(tick), y1: top, y2: bottom + 3, stroke: "#e4e4e4" });
        add(svg, "text", { x: x(tick), y: bottom + 16, "text-anchor": "middle" }, short(isRanked ? axis.values[line[tick]] : tick));
      }
      add(svg, "text", { x: (left + right) / 2, y: bottom + 33, "text-anchor": "middle" }, axis.title);
      add(svg, "line", { x1: x(across(here)), x2: x(across(here)), y1: top, y2: bottom, stroke: "#666", "stroke-dasharray": "3" });
      panel.curves.forEach(({ name, values }, number) => {
        const [colour, known] = [data.colours[number], line.filter((at) => Number.isFinite(values[at]))];
        const trace = (part, ats) =>
          ats.filter((at) => Number.isFinite(values[part * points + at]))
            .map((at) => `${x(across(at)).toFixed(1)},${y(values[part * points + at]).toFixed(1)}`).join(" ");
        const dot = (at, r) => add(svg, "circle", { cx: x(across(at)), cy: y(values[at]), r, fill: colour });
        if (data.discrete) {
          known.forEach((at) => dot(at, 2)); // nothing lies between the inputs of a truth table
        } else {
          add(svg, "polygon", { points: `${trace(1, known)} ${trace(2, [...known].reverse())}`, fill: colour, opacity: 0.2 });
          add(svg, "polyline", { points: trace(0, known), fill: "none", stroke: colour, "stroke-width": 1.5 });
        }
        if (Number.isFinite(values[here])) dot(here, 3.5);
        readouts[number].textContent = `${name}: ${withError(values[here], values[points + here], values[2 * points + here])}`;
      });
    });
  }

  // Tomograms and matrices

  function heatMap(parent, map) {
    const [rows, columns] = [map.rows.length, map.columns.length];
    const [low, high] = extent(data.maps.filter((other) => other.scale === map.scale).map((other) => other.values));
    const limit = Math.max(-low, high) || 1;
    const longest = (labels) => 7 * Math.max(...labels.map((label) => label.length)) + 8;
    const isUpright = columns * longest(map.columns) > 270;
    const [left, below] = [longest(map.rows), isUpright ? longest(map.columns) : 18];
    const cell = Math.min((326 - left) / columns, 270 / rows, 60);
    const figure = add(parent, "figure");
    add(figure, "figcaption", {}, map.title);
    const canvas = add(figure, "canvas", { width: 660, height: Math.ceil(2 * (rows * cell + below)), role: "img", "aria-label": map.title });
    const key = `White is 0, and full blue is ${short(limit, 3)}${low < 0 ? "; red is negative" : ""}.`;
    const readout = add(figure, "div", { class: "readout" }, key);
    const value = (row, column) => map.values[((state.case * points + point()) * rows + row) * columns + column];
    canvas.addEventListener("pointermove", (event) => {
      const zoom = 330 / canvas.clientWidth;
      const [row, column] = [event.offsetY * zoom, event.offsetX * zoom - left].map((at) => Math.floor(at / cell));
      const isInside = row in map.rows && column in map.columns;
      readout.textContent = isInside ? `${map.rows[row]} ${map.columns[column]}: ${short(value(row, column), 5)}` : key;
    });
    canvas.addEventListener("pointerleave", () => (readout.textContent = key));
    const pen = canvas.getContext("2d");
    redrawn.push(() => {
      pen.setTransform(2, 0, 0, 2, 0, 0);
      pen.clearRect(0, 0, canvas.width, canvas.height);
      Object.assign(pen, { font: "10px sans-serif", textBaseline: "middle", textAlign: "center", strokeStyle: "#888" });
      for (let row = 0; row < rows; row++) {
        for (let column = 0; column < columns; column++) {
          const share = value(row, column) / limit;
          const full = share < 0 ? [178, 24, 43] : [5, 76, 150];
          pen.fillStyle = Number.isNaN(share) ? "#ccc" : `rgb(${full.map((c) => Math.round(255 + (c - 255) * Math.abs(share)))})`;
          pen.fillRect(left + column * cell, row * cell, cell + 0.3, cell + 0.3);
          if (cell >= 28 && Math.abs(value(row, column)) >= 0.005) {
            const text = map.scale === "counts" ? short(value(row, column), 3) : value(row, column).toFixed(2);
            pen.fillStyle = Math.abs(share) > 0.55 ? "#fff" : "#000";
            pen.fillText(text, left + (column + 0.5) * cell, (row + 0.5) * cell, cell - 2);
          }
        }
      }
      pen.strokeRect(left, 0.5, columns * cell, rows * cell);
      const every = Math.ceil(11 / cell);
      Object.assign(pen, { fillStyle: "#000", textAlign: "right" });
      for (let row = 0; row < rows; row += every) pen.fillText(map.rows[row], left - 4, Math.max((row + 0.5) * cell, 5));
      pen.textAlign = isUpright ? "right" : "center";
      for (let column = 0; column < columns; column += every) {
        pen.setTransform(2, 0, 0, 2, 2 * (left + (column + 0.5) * cell), 2 * (rows * cell + (isUpright ? 4 : 10)));
        pen.rotate(isUpright ? -Math.PI / 2 : 0);
        pen.fillText(map.columns[column], 0, 0);
      }
    });
  }

  controls();
  const grid = add(root, "div", { class: "panels" });
  data.panels.forEach((panel) => curves(grid, panel));
  data.maps.forEach((map) => heatMap(grid, map));
  redraw();
})();
