// The mouse, the buttons and the sound. Names and remarks only ever become text, never markup.

const HELP = "Drag to select. Wheel to zoom in time, and with Shift in frequency. Shift-drag, or drag an axis, to pan.";
const LEAST_DRAG = 3; // pixels; less is a click
const LEAST_WIDTH = 420;

function child(parent, tag, className, textContent = "") {
  return parent.appendChild(Object.assign(document.createElement(tag), { className, textContent }));
}

// Plays what Python sends, and knows how far it has got.
class Player {
  constructor(model, onChange) {
    Object.assign(this, { model, onChange, request: null, source: null });
  }

  get playhead() {
    return this.source && this.start + this.context.currentTime - this.startedAt;
  }

  toggle() {
    if (this.request) return this.stop();
    this.context ??= new AudioContext(); // a browser allows this only after a click
    this.request = Math.random(); // other views of this explorer get the answer too
    this.model.send({ play: this.request });
    this.onChange();
  }

  receive({ play, sr, start }, [bytes]) {
    if (play !== this.request) return;
    const samples = typed(Float32Array, bytes);
    const buffer = new AudioBuffer({ length: samples.length, sampleRate: sr });
    buffer.copyToChannel(samples, 0);
    this.source = new AudioBufferSourceNode(this.context, { buffer });
    this.source.onended = () => this.stop();
    this.source.connect(this.context.destination);
    this.source.start();
    Object.assign(this, { start, startedAt: this.context.currentTime });
    this.onChange();
  }

  stop() {
    if (this.source) Object.assign(this.source, { onended: null }).stop();
    Object.assign(this, { request: null, source: null });
    this.onChange();
  }
}

class Instrument {
  constructor(model, el) {
    Object.assign(this, { model, width: 900, drag: null, pointer: null, frame: null });
    this.player = new Player(model, () => this.repaintSoon());
    this.root = child(el, "div", "gpudsp-explorer");
    const bar = child(this.root, "div", "bar");
    const button = (text, onclick) => Object.assign(child(bar, "button", "", text), { onclick });
    this.playButton = button("Play", () => this.player.toggle());
    this.zoomButton = button("Zoom to selection", () => this.set("view", model.get("selection")));
    button("Show all", () => this.set("view", this.picture.whole));
    child(bar, "span", "title", model.get("title"));
    this.remark = child(bar, "span", "remark");
    this.readout = child(bar, "span", "readout");
    this.canvas = child(this.root, "canvas", "");
    this.footer = child(this.root, "div", "footer");

    this.canvas.addEventListener("wheel", (event) => this.turnWheel(event), { passive: false });
    this.canvas.onpointerdown = (event) => this.press(event);
    this.canvas.onpointermove = (event) => this.move(event);
    this.canvas.onpointerup = this.canvas.onpointercancel = () => this.release();
    this.canvas.onpointerleave = () => this.point(null);
    this.resizes = new ResizeObserver(() => this.resize());
    this.resizes.observe(this.root);
    this.listeners = {
      "change:picture": () => this.receive(),
      "change:span": () => this.receive(),
      "change:view": () => this.repaintSoon(),
      "change:selection": () => this.repaintSoon(),
      "msg:custom": (message, buffers) => this.player.receive(message, buffers),
    };
    for (const [name, listener] of Object.entries(this.listeners)) model.on(name, listener);
    this.receive();
  }

  close() {
    for (const [name, listener] of Object.entries(this.listeners)) this.model.off(name, listener);
    this.resizes.disconnect();
    this.player.stop();
    this.player.context?.close();
  }

  get axes() {
    return axesOf(this.model.get("view"), this.picture.scale, this.width);
  }

  set(name, value) {
    this.model.set(name, value);
    this.model.save_changes();
  }

  receive() {
    this.picture = new Picture(...["picture", "colours", "span"].map((name) => this.model.get(name)));
    if (!this.picture.isFinished) this.model.send({ after: this.picture.serial });
    this.repaintSoon();
  }

  resize() {
    if (!this.root.clientWidth) return; // it is hidden
    this.width = Math.max(this.root.clientWidth, LEAST_WIDTH);
    this.set("columns", Math.min(this.width - MARGIN.left - MARGIN.right, 4096));
    this.repaintSoon();
  }

  // Each of `inTime` and `inFrequency` is as for Axis.moved.
  moveView({ time, frequency }, inTime, inFrequency) {
    const { whole, finest } = this.picture;
    this.set("view", [
      ...time.moved(inTime, whole.slice(0, 2), finest[0]),
      ...frequency.moved(inFrequency, whole.slice(2), finest[1]),
    ]);
  }

  turnWheel(event) {
    event.preventDefault();
    const pixels = event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30;
    const [across, down] = [event.deltaX * pixels, event.deltaY * pixels];
    // With Shift, some systems report the wheel as turning sideways.
    if (event.shiftKey || event.offsetX < MARGIN.left)
      return this.moveView(this.axes, {}, { about: event.offsetY, factor: 2 ** ((down || across) / 200) });
    this.moveView(this.axes, { about: event.offsetX, factor: 2 ** (down / 200), shift: -across }, {});
  }

  press(event) {
    if (event.button > 1) return;
    event.preventDefault();
    const { offsetX: x, offsetY: y } = event;
    const isOnAnAxis = x < MARGIN.left || y > LEVELS.bottom;
    this.drag = { x, y, axes: this.axes, pans: event.shiftKey || event.button === 1 || isOnAnAxis, region: [] };
    this.canvas.setPointerCapture(event.pointerId);
  }

  move({ offsetX: x, offsetY: y }) {
    this.point({ x, y });
    const { drag } = this;
    if (!drag) return;
    if (drag.pans) return this.moveView(drag.axes, { shift: x - drag.x }, { shift: y - drag.y });
    const { time, frequency } = drag.axes;
    const range = (axis, ...pixels) => pixels.map((pixel) => axis.valueWithin(pixel)).sort((a, b) => a - b);
    const [times, band] = [range(time, drag.x, x), range(frequency, drag.y, y)];
    // A drag on the waveform, or straight across, takes every frequency.
    const takesAll = drag.y < LEVELS.top || Math.abs(y - drag.y) < LEAST_DRAG || band[0] === band[1];
    const isClick = Math.abs(x - drag.x) < LEAST_DRAG || times[0] === times[1];
    drag.region = isClick ? [] : [...times, ...(takesAll ? this.picture.whole.slice(2) : band)];
  }

  release() {
    if (this.drag && !this.drag.pans) this.set("selection", this.drag.region);
    this.drag = null;
    this.repaintSoon();
  }

  point(pointer) {
    this.pointer = pointer;
    this.repaintSoon();
  }

  readoutText({ time, frequency }) {
    if (this.player.source) return `Playing at ${timeText(this.player.playhead, 0.01, time.high)}`;
    if (!this.pointer || this.pointer.x < time.from || this.pointer.x > time.to) return "";
    const { x, y } = this.pointer;
    const when = timeText(time.value(x), time.resolution(x), time.high);
    if (y < LEVELS.top || y > LEVELS.bottom) return when;
    const level = this.picture.levelText(time.value(x), frequency.value(y));
    return `${when} · ${hertzText(frequency.value(y), frequency.resolution(y))} · ${level}`;
  }

  repaintSoon() {
    this.frame ??= requestAnimationFrame(() => this.repaint());
  }

  repaint() {
    const { axes, picture, player } = this;
    const selection = this.drag && !this.drag.pans ? this.drag.region : this.model.get("selection");
    paint(this.canvas, this.width, axes, picture, selection, player.playhead);
    Object.assign(this.canvas.style, { width: `${this.width}px`, height: `${HEIGHT}px` });
    this.playButton.textContent = player.request ? "Stop" : "Play";
    this.zoomButton.disabled = !selection.length;
    this.remark.textContent = picture.remark;
    this.readout.textContent = this.readoutText(axes);
    const frame = withUnit(picture.frameSeconds, "s", picture.frameSeconds / 100);
    const bin = hertzText(1 / picture.frameSeconds, 0.01 / picture.frameSeconds);
    this.footer.textContent = `Frames of ${frame}, bins of ${bin}. ${HELP}`;
    this.frame = null;
    if (player.source) this.repaintSoon();
  }
}

export default {
  render({ model, el }) {
    const instrument = new Instrument(model, el);
    return () => instrument.close();
  },
};
