// Brings each explorer on a page to life. It knows no model: page.py generates their equations.
// Whatever a user wrote reaches the page only as a text node or an attribute value.
(() => {
  "use strict";

  // The times at which a rate has a kink, a jump or a pole. kinks.py explains the method.

  const margin = (horizon) => 16 * Number.EPSILON * horizon;

  function signChanges(height, isStraight, stops) {
    const last = stops.at(-1);
    const gap = margin(last);
    const sides = stops.flatMap((time) => [Math.max(time - gap, 0), Math.min(time + gap, last)]);
    for (let count = isStraight ? 0 : 512; count < 1e6; count *= 4) {
      const scan = Array.from({ length: count }, (_, k) => (last * (k + ((k * k * 0.6180339887) % 1))) / count);
      const points = [...sides, ...scan].sort((a, b) => a - b);
      const signs = points.map((time) => Math.sign(height(time)));
      const places = [...points.keys()].filter((k) => signs[k] * signs[k + 1] < 0 && points[k + 1] - points[k] > 3 * gap);
      if (!isStraight && places.length >= count / 8) continue;
      return places.map((k) => {
        let [low, high] = [points[k], points[k + 1]];
        for (let round = 0; round < 60; round++) {
          const middle = (low + high) / 2;
          if (Math.sign(height(middle)) === signs[k]) low = middle;
          else high = middle;
        }
        return high;
      });
    }
    throw new Error("A rate has too many kinks in time to follow.");
  }

  function kinks(switches, fractions, horizon) {
    let stops = [0, horizon];
    for (const [height, isStraight] of switches) {
      stops = [...stops, ...signChanges(height, isStraight, stops)].sort((a, b) => a - b);
    }
    for (const [rate, name] of fractions) {
      const size = (time, gap) => Math.max(Math.abs(rate(time - gap)) || 0, Math.abs(rate(time + gap)) || 0);
      const pole = stops.find((time) => size(time, 1e-11 * horizon) > 45 * size(time, 1e-8 * horizon));
      if (pole !== undefined) throw new Error(`There is a pole at t = ${short(pole)}, where ${name} grows without bound.`);
    }
    return stops.slice(1);
  }

  // Integration, by the Dormand–Prince pair of orders 5 and 4.

  const NODES = [0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1];
  const WEIGHTS = [
    [],
    [1 / 5],
    [3 / 40, 9 / 40],
    [44 / 45, -56 / 15, 32 / 9],
    [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
    [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
    [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
  ];
  const ERROR = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40];
  const TOLERANCE = 1e-8;
  const MOST_STEPS = 200000;
  const UNDERFLOW = 1e-280;

  function integrate(field, start, times, stops, names) {
    const unit = Math.min(1, ...start.filter((x) => x > 0));
    // Once a compartment has held something, it keeps its relative accuracy however small it
    // becomes, so that an infection which returns does not grow from noise.
    const floor = start.map((x) => (x > 0 ? UNDERFLOW : 1e-14 * unit));
    const vanished = start.map(() => false);
    const path = [start];
    let [time, state, step, steps] = [0, start, times[1] / 100, 0];
    // Each piece between two stops asks for the rates just inside it, so as not to see a jump.
    const gap = margin(times.at(-1));
    let [piece, begin] = [0, 0];
    const slope = (t, x) => field(Math.min(Math.max(t, begin), stops[piece] - gap), x);
    const stages = [slope(0, start)];
    const fail = (reason) => {
      throw new Error(`The integration stopped at t = ${short(time)}: ${reason}.`);
    };
    if (!stages[0].every(Number.isFinite)) fail("a rate is undefined");
    while (path.length < times.length) {
      if (++steps > MOST_STEPS) fail("the equations are too stiff for the page, so use the notebook");
      const target = Math.min(times[path.length], stops[piece]);
      const remaining = target - time;
      const h = Math.min(step, remaining);
      if (time + step === time) fail("the solution blows up, or a rate is undefined");
      let next;
      for (let s = 1; s < 7; s++) {
        next = state.slice();
        for (let j = 0; j < s; j++) {
          for (let i = 0; i < next.length; i++) next[i] += h * WEIGHTS[s][j] * stages[j][i];
        }
        stages[s] = slope(time + NODES[s] * h, next);
      }
      let error = 0;
      for (let i = 0; i < next.length; i++) {
        let estimate = 0;
        for (let j = 0; j < 7; j++) estimate += ERROR[j] * stages[j][i];
        const allowed = TOLERANCE * Math.max(Math.abs(state[i]), Math.abs(next[i])) + floor[i];
        error = Math.max(error, Math.abs(h * estimate) / allowed);
      }
      if (error <= 1) {
        [time, state, stages[0]] = [h === remaining ? target : time + h, next, stages[6]];
        for (let i = 0; i < state.length; i++) {
          if (state[i] < -1e-10 * unit) fail(`${names[i]} becomes negative`);
          if (vanished[i] && state[i] > 1e-100) fail(`${names[i]} returns from too small a number`);
          if (floor[i] === UNDERFLOW && state[i] < 1e10 * UNDERFLOW) vanished[i] = true;
          if (state[i] > 1e-6 * unit) floor[i] = UNDERFLOW;
        }
        if (time >= times[path.length]) path.push(state.map((x) => Math.max(x, 0)));
        if (time >= stops[piece] && piece + 1 < stops.length) {
          [piece, begin] = [piece + 1, time + gap];
          stages[0] = slope(time, state);
        }
      }
      const factor = Math.min(5, Math.max(0.2, 0.9 * error ** -0.2)) || 0.2;
      step = error <= 1 && h < step ? Math.max(step, h * factor) : h * factor;
    }
    return path;
  }

  // R0, the spectral radius of V⁻¹F.

  function spectralRadius(F, V) {
    const size = Math.sqrt(F.length);
    const span = [...Array(size).keys()];
    const row = (matrix, i) => matrix.slice(i * size, (i + 1) * size);
    if (F.some((x) => !(x >= 0)) || V.some((x, k) => k % (size + 1) && !(x <= 0))) return NaN;
    const work = span.map((i) => [...row(V, i), ...row(F, i)]);
    for (const i of span) {
      const pivot = work[i][i];
      if (!(pivot > 0)) return NaN; // some compartment never empties
      work[i] = work[i].map((x) => x / pivot);
      for (const j of span.filter((j) => j !== i)) {
        const multiple = work[j][i];
        work[j] = work[j].map((x, k) => x - multiple * work[i][k]);
      }
    }
    // The radius is the limit of |Aⁿ|^(1/n), whatever the other eigenvalues. Squaring doubles n.
    let power = work.map((entries) => entries.slice(size));
    let logRadius = 0;
    for (let round = 0; round < 45; round++) {
      const norm = Math.max(0, ...power.flat());
      if (norm === 0) return 0;
      logRadius += Math.log(norm) / 2 ** round;
      const A = power.map((entries) => entries.map((x) => x / norm));
      power = A.map((left) => span.map((j) => left.reduce((sum, x, k) => sum + x * A[k][j], 0)));
    }
    return Math.exp(logRadius);
  }

  function solver(spec) {
    const compile = (body) => new Function("t", "x", "p", body);
    const slope = compile(spec.slope);
    const matrices = spec.threshold && ["F", "V", "rest"].map((k) => compile(spec.threshold[k]));
    const timed = [spec.switches, spec.fractions].map((pairs = []) => pairs.map(([body, note]) => [compile(body), note]));
    const names = spec.compartments.map(({ name }) => name);
    const times = Array.from({ length: spec.points }, (_, k) => (spec.horizon * k) / (spec.points - 1));
    return (settings) => {
      const p = spec.parameters.map(([name, value]) => settings.get(name) ?? value);
      const start = spec.compartments.map(({ name, start }) => settings.get(name) ?? start);
      const [switches, fractions] = timed.map((pairs) => pairs.map(([f, note]) => [(t) => f([t], [], p)[0], note]));
      const stops = kinks(switches, fractions, times.at(-1));
      const path = integrate((t, x) => slope([t], x, p), start, times, stops, names);
      const curves = new Map(names.map((name, i) => [name, path.map((state) => state[i])]));
      if (!matrices) return { times, curves, r0: null };
      const [F, V, rest] = matrices.map((matrix) => matrix([0], [], p));
      const exists = rest.every((x) => x >= 0 && x < Infinity);
      return { times, curves, r0: exists ? spectralRadius(F, V) : NaN };
    };
  }

  // Words. These match `short` in sliders.py and `outcome` in scene.py.

  function short(value) {
    if (value === 0 || !Number.isFinite(value)) return value === 0 ? "0" : "undefined";
    const [mantissa, exponent] = value.toExponential(2).split("e");
    if (exponent < -4 || exponent >= 12) return `${mantissa}e${Number(exponent)}`;
    return value.toLocaleString("en-US", { minimumSignificantDigits: 3, maximumSignificantDigits: 3 });
  }

  function outcome(spec, { times, curves, r0 }) {
    const words = r0 === null ? spec.thresholdNote : `R₀ = ${short(r0)}${spec.thresholdNote}.`;
    if (!spec.cases.length) return words;
    const cases = times.map((_, k) => spec.cases.reduce((sum, name) => sum + curves.get(name)[k], 0));
    const [peak, last] = [Math.max(...cases), cases.at(-1)];
    const earlier = cases.at(-Math.floor(spec.points / 10) - 1);
    if (peak === 0) return `${words} No one is infected.`;
    let trend = last > earlier ? "is still rising, at" : "is still falling, at";
    if (Math.abs(last - earlier) <= last / 100) trend = "has settled at";
    const end = last < Math.min(peak / 1e4, 1) ? "has all but died out" : `${trend} ${short(last)}`;
    return `${words} In all, the number infected peaks at ${short(peak)}, and by the end ${end}.`;
  }

  // Drawing.

  const DASHES = ["none", "10 4", "2 3", "10 4 2 4"];
  const SVG_TAGS = new Set(["svg", "line", "path", "text"]);

  function element(tag, attributes, ...children) {
    const node = SVG_TAGS.has(tag)
      ? document.createElementNS("http://www.w3.org/2000/svg", tag)
      : document.createElement(tag);
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.append(...children);
    return node;
  }

  const symbol = ([letter, subscript]) =>
    element("span", {}, element("i", {}, letter), element("sub", {}, subscript));

  function curve(spec, index, d) {
    const style = `--ink: ${spec.compartments[index].colour}`;
    return element("path", { class: "curve", d, style, "stroke-dasharray": DASHES[spec.compartments[index].dashes % 4] });
  }

  function ticks(low, high, most, least = 0) {
    const rough = (high - low) / most;
    const power = 10 ** Math.floor(Math.log10(rough));
    const gap = Math.max(least, [1, 2, 5, 10].find((k) => k * power >= rough) * power);
    const first = Math.ceil(low / gap);
    return Array.from({ length: Math.floor(high / gap + 1e-9) - first + 1 }, (_, k) => (first + k) * gap);
  }

  function tickLabel(value) {
    if (value !== 0 && (value < 1e-3 || value >= 1e15)) return Number(value.toPrecision(3)).toExponential();
    return value.toLocaleString("en-US", { notation: "compact", maximumSignificantDigits: 3 });
  }

  function drawChart(chart, spec, { times, curves }, shown, log) {
    const [left, right, top, bottom] = [56, Math.max(chart.clientWidth, 200) - 22, 10, 238];
    const values = [...shown].flatMap((name) => curves.get(name)).filter((x) => x > 1e-250);
    const most = values.reduce((a, b) => Math.max(a, b), 0) || 1;
    const least = values.reduce((a, b) => Math.min(a, b), most);
    const high = log ? Math.ceil(Math.log10(most) + 1e-9) : 1.05 * most;
    const low = log ? Math.max(Math.floor(Math.log10(least)), high - 10) : 0;
    const across = (time) => left + ((right - left) * time) / spec.horizon;
    const up = (level) => bottom - ((bottom - top) * (level - low)) / (high - low);
    const label = (x, y, anchor, words, more = {}) =>
      element("text", { x, y, "text-anchor": anchor, ...more }, words);
    const parts = [
      label((left + right) / 2, 274, "middle", `time (${spec.timeUnit})`),
      label(-(top + bottom) / 2, 11, "middle", "people", { transform: "rotate(-90)" }),
    ];
    for (const time of ticks(0, spec.horizon, (right - left) / 60)) {
      const x = across(time);
      parts.push(element("line", { class: "rule", x1: x, x2: x, y1: top, y2: bottom }));
      parts.push(label(x, bottom + 16, "middle", time.toLocaleString("en-US")));
    }
    for (const level of ticks(low, high, 6, log ? 1 : 0)) {
      const y = up(level);
      parts.push(element("line", { class: "rule", x1: left, x2: right, y1: y, y2: y }));
      parts.push(label(left - 5, y + 4, "end", tickLabel(log ? 10 ** level : level)));
    }
    spec.compartments.forEach(({ name }, index) => {
      if (!shown.has(name)) return;
      const levels = curves.get(name).map((x) => (log ? Math.log10(x) : x));
      // The pen lifts where a curve lies below a logarithmic axis.
      const moves = levels.map((level, k) => {
        const point = `${across(times[k]).toFixed(1)} ${up(level).toFixed(1)}`;
        return level < low ? "" : (levels[k - 1] >= low ? "L" : "M") + point;
      });
      parts.push(curve(spec, index, moves.join("")));
    });
    chart.replaceChildren(...parts);
  }

  // Controls.

  const POSITIONS = 200;

  function sliderControl(slider, settings, changed) {
    const scale = slider.log ? Math.log : (x) => x;
    const [low, high] = [scale(slider.low), scale(slider.high)];
    const words = slider.is_start ? `${slider.meaning}${slider.meaning && ", "}at the start` : slider.meaning;
    const spoken = `${slider.name} ${words}`.trim();
    const range = element("input", { type: "range", min: 0, max: POSITIONS, "aria-label": spoken });
    const box = element("input", { type: "number", step: "any", "aria-label": `${spoken}, exact value` });
    const set = (value) => {
      settings.set(slider.name, Math.min(slider.high, Math.max(slider.low, value)));
      box.value = Number(settings.get(slider.name).toPrecision(6));
      range.setAttribute("aria-valuetext", box.value);
    };
    const move = (value) => {
      set(value);
      range.value = (POSITIONS * (scale(settings.get(slider.name)) - low)) / (high - low);
    };
    range.addEventListener("input", () => {
      const level = low + ((high - low) * range.value) / POSITIONS;
      set(Number((slider.log ? Math.exp(level) : level).toPrecision(4)));
      changed();
    });
    box.addEventListener("change", () => {
      move(Number.isFinite(box.valueAsNumber) ? box.valueAsNumber : settings.get(slider.name));
      changed();
    });
    const caption = element("span", {}, symbol(slider.symbol), ` ${words}`);
    return { slider, move, node: element("div", { class: "slider" }, caption, range, box) };
  }

  function mount(host) {
    const spec = JSON.parse(host.dataset.explorer);
    const solve = solver(spec);
    const settings = new Map();
    const chart = element("svg", { role: "img", "aria-label": "The chosen compartments against time" });
    const status = element("p", { class: "outcome", role: "status" });
    const boxes = spec.compartments.map(() => element("input", { type: "checkbox" }));
    const log = element("input", { type: "checkbox" });
    let result = null;

    function paint() {
      const shown = new Set(spec.compartments.filter((_, i) => boxes[i].checked).map((c) => c.name));
      if (result) drawChart(chart, spec, result, shown, log.checked);
      else chart.replaceChildren();
    }

    function update() {
      try {
        result = solve(settings);
        status.textContent = outcome(spec, result).trim();
      } catch (error) {
        result = null;
        status.textContent = `No result. ${error.message}`;
      }
      status.classList.toggle("failed", !result);
      paint();
    }

    const controls = spec.sliders.map((slider) => sliderControl(slider, settings, update));

    function apply(pairs) {
      const values = new Map(pairs);
      for (const { slider, move } of controls) move(values.get(slider.name) ?? slider.value);
      update();
    }

    function reset() {
      spec.compartments.forEach(({ name }, i) => (boxes[i].checked = spec.shown.includes(name)));
      log.checked = spec.log;
      apply([]);
    }

    function button(title, action) {
      const node = element("button", { type: "button" }, title);
      node.addEventListener("click", action);
      return node;
    }

    const keys = spec.compartments.map((compartment, i) => {
      const sample = element("svg", { class: "key", "aria-hidden": true }, curve(spec, i, "M0 5H28"));
      return element("label", {}, boxes[i], symbol(compartment.symbol), sample);
    });
    const choices = element("div", { class: "choices" }, ...keys, element("label", {}, log, "logarithmic axis"));
    choices.addEventListener("change", paint);
    const presets = spec.presets.map(([title, pairs]) => button(title, () => apply(pairs)));
    host.replaceChildren(
      chart,
      status,
      choices,
      element("div", { class: "sliders" }, ...controls.map(({ node }) => node)),
      element("div", { class: "choices" }, ...presets, button("Reset", reset)),
    );
    // The book's theme turns the page on the arrow keys, which the controls need.
    host.addEventListener("keydown", (event) => event.key.startsWith("Arrow") && event.stopPropagation());
    host.explorer = { spec, settings, apply, result: () => result };
    reset();
    new ResizeObserver(paint).observe(chart);
  }

  document.querySelectorAll("[data-explorer]").forEach(mount);
})();
