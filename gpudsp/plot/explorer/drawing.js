// Paints one view: the waveform above, the spectrogram below it, and the selection's spectrum beside that.

const STEPS_IN_A_DECIBEL = 50; // these two are as in widgets.py
const NO_LEVEL = -32768;
const HEIGHT = 440;
const WAVEFORM = { top: 8, bottom: 80 };
const LEVELS = { top: 88, bottom: 408 };
const MARGIN = { left: 84, right: 164 };
const INK = { paper: "#14141a", text: "#d6d6de", faint: "#4a4a55", trace: "#74b9ff", mark: "#ffffff", play: "#5ef08a" };

const typed = (Type, view) => new Type(view.buffer.slice(view.byteOffset, view.byteOffset + view.byteLength));

// What Python sent, ready to be drawn and looked into.
class Picture {
  constructor(sent, colours, [floor, ceiling]) {
    Object.assign(this, sent, { floor, ceiling });
    this.levels = typed(Int16Array, sent.levels);
    this.spectrum = typed(Int16Array, sent.spectrum);
    this.waveform = typed(Float64Array, sent.waveform);
    this.columns = this.levels.length / this.rows;
    this.palette = typed(Uint32Array, colours);
    this.image = this.coloured(this.columns, this.rows, (column, row) => this.levels[column * this.rows + row]);
    this.bar = this.coloured(256, 1, (column) => (floor + ((ceiling - floor) * column) / 255) * STEPS_IN_A_DECIBEL);
  }

  coloured(columns, rows, levelAt) {
    const [grey] = new Uint32Array(Uint8Array.of(150, 150, 150, 255).buffer);
    const perStep = 255 / (this.ceiling - this.floor) / STEPS_IN_A_DECIBEL;
    const lowest = this.floor * STEPS_IN_A_DECIBEL;
    const image = new ImageData(columns, rows);
    const pixels = new Uint32Array(image.data.buffer);
    for (let column = 0; column < columns; column++) {
      for (let row = 0; row < rows; row++) {
        const level = levelAt(column, row);
        const shade = clamp(Math.round((level - lowest) * perStep), 0, 255);
        pixels[(rows - 1 - row) * columns + column] = level === NO_LEVEL ? grey : this.palette[shade];
      }
    }
    const canvas = new OffscreenCanvas(columns, rows);
    canvas.getContext("2d").putImageData(image, 0, 0);
    return canvas;
  }

  levelText(seconds, hertz) {
    const column = Math.floor(new Axis(this.region.slice(0, 2), [0, this.columns]).pixel(seconds));
    const row = Math.floor(new Axis(this.region.slice(2), [0, this.rows], this.scale).pixel(hertz));
    const level = this.levels[clamp(column, 0, this.columns - 1) * this.rows + clamp(row, 0, this.rows - 1)];
    if (level === NO_LEVEL) return "NaN";
    return level === NO_LEVEL + 1 ? "silent" : `${(level / STEPS_IN_A_DECIBEL).toFixed(1)} dB`;
  }
}

function axesOf(view, scale, width) {
  return {
    time: new Axis(view.slice(0, 2), [MARGIN.left, width - MARGIN.right]),
    frequency: new Axis(view.slice(2), [LEVELS.bottom, LEVELS.top], scale),
  };
}

function within(pen, left, top, right, bottom, draw) {
  pen.save();
  pen.beginPath();
  pen.rect(left, top, right - left, bottom - top);
  pen.clip();
  draw();
  pen.restore();
}

function write(pen, text, x, y, align) {
  pen.fillStyle = INK.text;
  pen.textAlign = align;
  pen.fillText(text, x, y);
}

function stroke(pen, colour, points) {
  pen.strokeStyle = colour;
  pen.beginPath();
  for (const [x, y] of points) pen.lineTo(x, y);
  pen.stroke();
}

// Until the next picture comes, the last one is stretched to the new view.
function paintLevels(pen, { time, frequency }, picture) {
  const [left, right] = picture.region.slice(0, 2).map((seconds) => time.pixel(seconds));
  const [bottom, top] = picture.region.slice(2).map((hertz) => frequency.pixel(hertz));
  pen.imageSmoothingEnabled = false;
  within(pen, time.from, LEVELS.top, time.to, LEVELS.bottom, () =>
    pen.drawImage(picture.image, left, top, right - left, bottom - top),
  );
}

function paintWaveform(pen, { time }, { waveform, waveformTimes }) {
  const finite = waveform.filter(Number.isFinite);
  const [least, greatest] = finite.length ? [Math.min(...finite), Math.max(...finite)] : [0, 0];
  const pad = least === greatest ? Math.abs(least) || 1 : 0;
  const amplitude = new Axis([least - pad, greatest + pad], [WAVEFORM.bottom, WAVEFORM.top]);
  const buckets = new Axis(waveformTimes, [0, waveform.length / 2]);
  const points = Array.from(waveform, (value, index) => [
    time.pixel(buckets.value(Math.floor(index / 2) + 0.5)),
    amplitude.pixel(value),
  ]);
  within(pen, time.from, 0, time.to, LEVELS.top, () => stroke(pen, INK.trace, points));
  for (const value of [amplitude.low, amplitude.high])
    write(pen, String(Number(value.toPrecision(3))), time.from - 8, clamp(amplitude.pixel(value), 12, 72), "right");
}

function paintTicks(pen, { time, frequency }) {
  for (const { value, step } of time.ticks(90, timeStep)) {
    const x = time.pixel(value);
    stroke(pen, INK.text, [[x, LEVELS.bottom], [x, LEVELS.bottom + 4]]);
    write(pen, timeText(value, step, time.high), x, LEVELS.bottom + 16, "center");
  }
  for (const { value, step } of frequency.ticks(26)) {
    const y = frequency.pixel(value);
    stroke(pen, INK.text, [[time.from - 4, y], [time.from, y]]);
    write(pen, hertzText(value, step), time.from - 7, y, "right");
  }
}

// It shares the spectrogram's frequency axis, and its own axis is the bar of colours.
function paintSpectrum(pen, { time, frequency }, picture, width) {
  const level = new Axis([picture.floor, picture.ceiling], [time.to + 30, width - 14]);
  const middle = (level.from + level.to) / 2;
  pen.drawImage(picture.bar, level.from, LEVELS.bottom, level.to - level.from, 6);
  for (const { value } of level.ticks(28)) {
    const x = level.pixel(value);
    stroke(pen, INK.faint, [[x, LEVELS.top], [x, LEVELS.bottom]]);
    write(pen, String(Math.round(value)), x, LEVELS.bottom + 16, "center");
  }
  const heading = picture.spectrum.length ? "Mean of the selection" : "Select to see a spectrum";
  write(pen, heading, middle - 6, WAVEFORM.bottom - 20, "center");
  write(pen, "dB re amplitude 1", middle - 6, WAVEFORM.bottom - 4, "center");
  const rows = new Axis(picture.region.slice(2), [0, picture.rows], picture.scale);
  const points = Array.from(picture.spectrum, (steps, row) => [
    level.pixel(clamp(steps / STEPS_IN_A_DECIBEL, level.low, level.high)),
    frequency.pixel(rows.value(row + 0.5)),
  ]);
  within(pen, time.to, LEVELS.top, width, LEVELS.bottom, () => stroke(pen, INK.trace, points));
}

function paintMarks(pen, { time, frequency }, selection, playhead) {
  if (selection.length) {
    const [left, right] = selection.slice(0, 2).map((seconds) => time.pixel(seconds));
    const [bottom, top] = selection.slice(2).map((hertz) => frequency.pixel(hertz));
    pen.fillStyle = "#ffffff24";
    pen.strokeStyle = INK.mark;
    pen.fillRect(left, WAVEFORM.top, right - left, WAVEFORM.bottom - WAVEFORM.top);
    within(pen, time.from, LEVELS.top, time.to, LEVELS.bottom, () => {
      pen.fillRect(left, top, right - left, bottom - top);
      pen.strokeRect(left, top, right - left, bottom - top);
    });
  }
  if (playhead === null) return;
  pen.lineWidth = 2;
  stroke(pen, INK.play, [[time.pixel(playhead), WAVEFORM.top], [time.pixel(playhead), LEVELS.bottom]]);
}

function paint(canvas, width, axes, picture, selection, playhead) {
  const density = window.devicePixelRatio;
  Object.assign(canvas, { width: width * density, height: HEIGHT * density });
  const pen = canvas.getContext("2d");
  pen.scale(density, density);
  Object.assign(pen, { fillStyle: INK.paper, font: "11px sans-serif", textBaseline: "middle" });
  pen.fillRect(0, 0, width, HEIGHT);
  paintLevels(pen, axes, picture);
  paintWaveform(pen, axes, picture);
  paintTicks(pen, axes);
  paintSpectrum(pen, axes, picture, width);
  within(pen, axes.time.from, 0, axes.time.to, HEIGHT, () => paintMarks(pen, axes, selection, playhead));
}
