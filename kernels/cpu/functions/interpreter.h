// Runs a frame function's instructions on one frame. The lanes hold neighbouring bins, and a lone value fills
// all the lanes. gpudsp/_core/functions/cpu/instructions.py writes the instructions.
#pragma once

#include "cpu/functions/inputs.h"
#include "cpu/functions/primitives.h"

// They are in the order of gpudsp/_core/functions/graph.py.
// clang-format off
enum class Op : int64 {
  BIN, INPUT, NUMBER, LITERAL, IS_REAL_BIN, FRAME_COUNT,
  COPY, NEGATE, ABS, SQRT, EXP, LOG, LOG1P, TANH, SIN, COS,
  ADD, SUBTRACT, MULTIPLY, DIVIDE, CHAIN, SQUARES, POW, ANGLE, MINIMUM, MAXIMUM, LESS, LESS_EQUAL, EQUAL, WHERE,
  SUM, MIN, MAX, RUNNING_SUM, SLICE, SPREAD, PRODUCT
};
// clang-format on

struct Instruction {
  Op op;
  int64 size, target, operands[3];  // The last two are places in the interpreter's memory.
  int64 operand_sizes[3], detail[3];
  double literal;
  int64 tile;  // An input that is not contiguous has an InputTile's memory there.
};

struct Code {
  const Instruction* instructions;
  int64 steady, count;  // The first few give the same in all the frames of a signal.
  int64 reals;          // The interpreter needs so much memory.
  int64 result_size, result_parts, results[2];
};

// What the instructions read beside the spectra. It is the same for all the threads of a call.
struct Operands {
  const double* numbers;
  const Real* const* inputs;
  const Places* places;
  int64 n_fft;
  std::vector<StripMatrix> matrices;  // Each instruction that multiplies by a matrix has its own.

  void lay_out_matrices(const Code& code) {
    for (int64 i = 0; i < code.count; ++i) {
      const Instruction& instruction = code.instructions[i];
      if (instruction.op != Op::PRODUCT) continue;
      const auto [input, part, is_transposed] = instruction.detail;
      const int64 down = places[input].frame, across = places[input].value;
      matrices.resize(code.count);
      matrices[i] = StripMatrix(inputs[input] + part, instruction.operand_sizes[0], is_transposed ? across : down,
                                instruction.size, is_transposed ? down : across);
    }
  }
};

// Moves each lane up by BY, with zeros below.
template <int BY>
struct LanesUp {
  static constexpr int source(int lane) { return lane < BY ? LANES : lane - BY; }
};

class Interpreter {
 public:
  // The lanes past a vector's end must not hold denormal numbers, which are slow, so the memory is cleared.
  Interpreter(const Code& code, const Operands& operands, Real* memory)
      : code_(code), operands_(operands), memory_(memory), tiles_(code.count) {
    std::fill_n(memory, code.reals, 0);
  }

  Real* at(int64 place) const { return memory_ + place; }
  const Real* result(int part) const { return at(code_.results[part]); }

  // The spectra must be in their places. The signal has so many `frames`.
  void run(int64 signal, int64 frame, int64 frames) {
    const int64 first = std::exchange(signal_, signal) == signal ? code_.steady : 0;
    frame_ = frame, frames_ = frames;
    for (int64 i = first; i < code_.count; ++i) execute(i);
  }

 private:
  Lanes* lanes(int64 place) const { return reinterpret_cast<Lanes*>(at(place)); }

  template <int... OPERAND, typename Function>
  INLINE void each(const Instruction& instruction, Function function) const {
    const Lanes* sources[] = {lanes(instruction.operands[OPERAND])...};
    const int64 steps[] = {instruction.operand_sizes[OPERAND] > 1 ...};
    Lanes* target = lanes(instruction.target);
#pragma GCC unroll 2
    for (Lanes* const end = target + ceil_div(instruction.size, LANES); target < end; ++target) {
      *target = function(*sources[OPERAND]...);
      ((sources[OPERAND] += steps[OPERAND]), ...);
    }
  }

  template <typename Combine>
  INLINE void reduce(const Instruction& instruction, Real identity, Combine combine) const {
    constexpr int CHAINS = 4;
    const Lanes* const values = lanes(instruction.operands[0]);
    const int64 whole = instruction.operand_sizes[0] / LANES, rest = instruction.operand_sizes[0] % LANES;
    Lanes chains[CHAINS], numbers;
    for (int lane = 0; lane < LANES; ++lane) numbers[lane] = lane;
    std::fill_n(chains, CHAINS, identity - Lanes{});
    if (rest) chains[0] = numbers < Real(rest) ? values[whole] : chains[0];
    int64 i = 0;
    for (; i + CHAINS <= whole; i += CHAINS) {
      UNROLL
      for (int chain = 0; chain < CHAINS; ++chain) chains[chain] = combine(chains[chain], values[i + chain]);
    }
    for (; i < whole; ++i) chains[1] = combine(chains[1], values[i]);
    const Lanes joined = combine(combine(chains[0], chains[1]), combine(chains[2], chains[3]));
    Real total = joined[0];
    for (int lane = 1; lane < LANES; ++lane) total = combine(total, joined[lane]);
    *lanes(instruction.target) = total - Lanes{};
  }

  template <int BY = 1>
  static INLINE Lanes sums_within(Lanes values) {
    if constexpr (BY >= LANES)
      return values;
    else
      return sums_within<2 * BY>(values + shuffle<LanesUp<BY>>(values, Lanes{}));
  }

  void running_sum(const Instruction& instruction) const {
    Lanes before = {};
    each<0>(instruction, [&](Lanes values) {
      const Lanes within = sums_within(values), sums = before + within;
      before += shuffle<Every<LANES - 1, 0>>(within, within);
      return sums;
    });
  }

  // The commonest exponents need no logarithm.
  void raise(const Instruction& instruction) const {
    const Real exponent = instruction.operand_sizes[1] == 1 ? *at(instruction.operands[1]) : 0;
    if (exponent == 1) return each<0>(instruction, [](Lanes a) { return a; });
    if (exponent == 2) return each<0>(instruction, [](Lanes a) { return a * a; });
    if (exponent == Real(0.5)) return each<0>(instruction, [](Lanes a) { return square_root(a); });
    each<0, 1>(instruction, [](Lanes a, Lanes b) { return elementwise::pow(a, b); });
  }

  void fill(const Instruction& instruction, Real value) const {
    std::fill_n(lanes(instruction.target), ceil_div(instruction.size, LANES), value - Lanes{});
  }

  void copy_strided(const Instruction& instruction, const Real* source, int64 step) const {
    Real* __restrict const target = at(instruction.target);
    const int64 size = instruction.size;
    if (size == 1) return fill(instruction, *source);
    if (step == 1) return void(std::copy_n(source, size, target));
    for (int64 i = 0; step == 2 && i < size; ++i) target[i] = source[2 * i];
    for (int64 i = 0; step != 2 && i < size; ++i) target[i] = source[i * step];
  }

  void read_input(const Instruction& instruction, InputTile& tile) const {
    const auto [input, part, shift] = instruction.detail;
    const Places& places = operands_.places[input];
    const Real* const first = operands_.inputs[input] + places.of_signal(signal_) + part;
    const int64 column = shifted_frame(frame_, shift, frames_) * places.frame;
    const int64 size = instruction.size, columns = (frames_ - 1) * places.frame + 1;
    const bool has_near_frames = places.frame == 1 || places.frame == 2;
    if (!instruction.tile || !has_near_frames || size < LANES || columns < InputTile::FRAMES)
      return copy_strided(instruction, first + column, places.value);
    copy_strided(instruction, tile.column(first, size, places.value, columns, column, at(instruction.tile)), 1);
  }

  void spread(const Instruction& instruction) const {
    const Real* const source = at(instruction.operands[0]);
    Real* const target = at(instruction.target) + instruction.detail[0];
    fill(instruction, instruction.size == 1 ? *source : 0);
    for (int64 i = 0; i < instruction.operand_sizes[0]; ++i) target[i * instruction.detail[1]] = source[i];
  }

  void mark_real_bins(const Instruction& instruction) const {
    fill(instruction, instruction.size == 1);
    at(instruction.target)[0] = 1;
    if (operands_.n_fft % 2 == 0) at(instruction.target)[operands_.n_fft / 2] = 1;
  }

  void multiply(const Instruction& instruction, const StripMatrix& matrix) const {
    matrix.multiply(at(instruction.operands[0]), lanes(instruction.target));
    if (instruction.size == 1) fill(instruction, *at(instruction.target));
  }

  FLATTEN void execute(int64 number) {
    constexpr Real ENDLESS = std::numeric_limits<Real>::infinity();
    const Instruction& instruction = code_.instructions[number];
#define FUNCTION(name) [](auto... operands) { return elementwise::name(operands...); }
    // clang-format off
    switch (instruction.op) {
      case Op::BIN: return;
      case Op::INPUT: return read_input(instruction, tiles_[number]);
      case Op::NUMBER: return fill(instruction, Real(operands_.numbers[instruction.detail[0]]));
      case Op::LITERAL: return fill(instruction, Real(instruction.literal));
      case Op::IS_REAL_BIN: return mark_real_bins(instruction);
      case Op::FRAME_COUNT: return fill(instruction, Real(frames_));
      case Op::COPY: return each<0>(instruction, FUNCTION(copy));
      case Op::NEGATE: return each<0>(instruction, FUNCTION(negate));
      case Op::ABS: return each<0>(instruction, FUNCTION(abs));
      case Op::SQRT: return each<0>(instruction, FUNCTION(sqrt));
      case Op::EXP: return each<0>(instruction, FUNCTION(exp));
      case Op::LOG: return each<0>(instruction, FUNCTION(log));
      case Op::LOG1P: return each<0>(instruction, FUNCTION(log1p));
      case Op::TANH: return each<0>(instruction, FUNCTION(tanh));
      case Op::SIN: return each<0>(instruction, FUNCTION(sin));
      case Op::COS: return each<0>(instruction, FUNCTION(cos));
      case Op::ADD: return each<0, 1>(instruction, FUNCTION(add));
      case Op::SUBTRACT: return each<0, 1>(instruction, FUNCTION(subtract));
      case Op::MULTIPLY: return each<0, 1>(instruction, FUNCTION(multiply));
      case Op::DIVIDE: return each<0, 1>(instruction, FUNCTION(divide));
      case Op::CHAIN: return each<0, 1>(instruction, FUNCTION(chain));
      case Op::SQUARES: return each<0, 1>(instruction, FUNCTION(squares));
      case Op::POW: return raise(instruction);
      case Op::ANGLE: return each<0, 1>(instruction, FUNCTION(angle));
      case Op::MINIMUM: return each<0, 1>(instruction, FUNCTION(minimum));
      case Op::MAXIMUM: return each<0, 1>(instruction, FUNCTION(maximum));
      case Op::LESS: return each<0, 1>(instruction, FUNCTION(less));
      case Op::LESS_EQUAL: return each<0, 1>(instruction, FUNCTION(less_equal));
      case Op::EQUAL: return each<0, 1>(instruction, FUNCTION(equal));
      case Op::WHERE: return each<0, 1, 2>(instruction, FUNCTION(where));
      case Op::SUM: return reduce(instruction, 0, FUNCTION(add));
      case Op::MIN: return reduce(instruction, ENDLESS, FUNCTION(minimum));
      case Op::MAX: return reduce(instruction, -ENDLESS, FUNCTION(maximum));
      case Op::RUNNING_SUM: return running_sum(instruction);
      case Op::SLICE: return copy_strided(instruction, at(instruction.operands[0]) + instruction.detail[0], instruction.detail[1]);
      case Op::SPREAD: return spread(instruction);
      case Op::PRODUCT: return multiply(instruction, operands_.matrices[number]);
    }
    // clang-format on
#undef FUNCTION
  }

  const Code& code_;
  const Operands& operands_;
  Real* const memory_;
  std::vector<InputTile> tiles_;
  int64 signal_ = -1, frame_ = 0, frames_ = 0;
};
