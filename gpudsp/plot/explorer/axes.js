// Between pixels and seconds or hertz, and how those are written. The three scripts here are joined into one module.

const PREFIXES = { "-12": "p", "-9": "n", "-6": "µ", "-3": "m", 0: "", 3: "k", 6: "M", 9: "G", 12: "T" };

const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const digitsFor = (step) => clamp(Math.ceil(-Math.log10(step) - 1e-9), 0, 12);

// With as many digits as tell it from a value `step` away. The prefix is that of `size`.
function withUnit(value, unit, step, size = value) {
  const exponent = size ? clamp(3 * Math.floor(Math.log10(Math.abs(size)) / 3), -12, 12) : 0;
  const scale = 10 ** exponent;
  return `${(value / scale).toFixed(digitsFor(step / scale))} ${PREFIXES[exponent]}${unit}`;
}

const hertzText = (hertz, step) => (hertz ? withUnit(hertz, "Hz", step) : "0 Hz");

// `latest` is the last time on the axis, so that all its labels have one form.
function timeText(seconds, step, latest = seconds) {
  if (latest < 120) return withUnit(seconds, "s", step, latest);
  const digits = digitsFor(step);
  const rounded = Number(seconds.toFixed(digits));
  const minutes = Math.floor(rounded / 60);
  const rest = (rounded - 60 * minutes).toFixed(digits).padStart(digits ? digits + 3 : 2, "0");
  if (latest < 3600) return `${minutes}:${rest}`;
  return `${Math.floor(minutes / 60)}:${String(minutes % 60).padStart(2, "0")}:${rest}`;
}

// The least of 1, 2, 5, 10, 20, ... that is at least `wanted`.
function roundStep(wanted) {
  const decade = 10 ** Math.floor(Math.log10(wanted));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= wanted * (1 - 1e-9));
}

function timeStep(wanted) {
  if (wanted <= 10) return roundStep(wanted);
  return [15, 30, 60, 120, 300, 600, 900, 1800].find((step) => step >= wanted) ?? 3600 * roundStep(Math.max(1, wanted / 3600));
}

// As Scale in analysis.py.
function warp({ centre, knee }) {
  if (!knee) return { height: (value) => value - centre, value: (height) => height + centre };
  return {
    height: (hertz) => Math.sign(hertz - centre) * Math.log1p(Math.abs(hertz - centre) / knee),
    value: (height) => centre + Math.sign(height) * Math.expm1(Math.abs(height)) * knee,
  };
}

const LINEAR = { centre: 0, knee: null };

// The values from `low` to `high` lie between the pixels `from` and `to`.
class Axis {
  constructor([low, high], [from, to], scale = LINEAR) {
    const warped = warp(scale);
    Object.assign(this, { low, high, from, to, warped });
    this.bottom = warped.height(low);
    this.perPixel = (warped.height(high) - this.bottom) / (to - from);
  }

  pixel(value) {
    return this.from + (this.warped.height(value) - this.bottom) / this.perPixel;
  }

  value(pixel) {
    return this.warped.value(this.bottom + (pixel - this.from) * this.perPixel);
  }

  valueWithin(pixel) {
    return clamp(this.value(pixel), this.low, this.high);
  }

  // How much the value changes over one pixel there.
  resolution(pixel) {
    return Math.abs(this.value(pixel + 0.5) - this.value(pixel - 0.5));
  }

  // The range after a zoom about a pixel and then a shift. It stays within `limits`, and no less than `finest`.
  moved({ about = this.from, factor = 1, shift = 0 }, limits, finest) {
    const [least, most] = limits.map(this.warped.height);
    const stretch = Math.max(factor, Math.min(1, finest / (this.high - this.low)));
    const size = Math.min((this.to - this.from) * this.perPixel * stretch, most - least);
    const wanted = this.bottom + ((about - this.from) * (1 - stretch) - shift) * this.perPixel;
    const bottom = clamp(wanted, least, most - size);
    return [bottom, bottom + size].map((height) => clamp(this.warped.value(height), ...limits));
  }

  // Round values about `gap` pixels apart, each with the step that it was rounded to.
  ticks(gap, stepFor = roundStep) {
    const ticks = [];
    const direction = Math.sign(this.to - this.from);
    for (let pixel = this.from; (this.to - pixel) * direction >= 0; ) {
      const step = stepFor(this.resolution(pixel) * gap);
      const value = Math.ceil(this.value(pixel) / step - 1e-6) * step;
      const next = this.pixel(value) + direction * 0.9 * gap;
      if (!((next - pixel) * direction > 0)) break;
      if (value <= this.high + 1e-6 * step) ticks.push({ value, step });
      pixel = next;
    }
    return ticks;
  }
}
