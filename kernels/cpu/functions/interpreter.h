// Runs a frame function's instructions on one frame. The lanes hold neighbouring bins, and a lone value fills
// all the lanes. gpudsp/_core/functions/cpu/instructions.py writes the instructions.
#pragma once

#include "cpu/functions/inputs.h"
#include "cpu/functions/reductions.h"

// They are in the order of gpudsp/_core/functions/graph.py. Each of the last line does two of those in one
// pass.
// clang-format off
enum class Op : int64 {
  BIN, INPUT, NUMBER, LITERAL, IS_REAL_BIN, FRAME_COUNT,
  COPY, NEGATE, ABS, SQRT, EXP, LOG, LOG1P, TANH, SIN, COS,
  ADD, SUBTRACT, MULTIPLY, DIVIDE, CHAIN, SQUARES, POW, ANGLE, MINIMUM, MAXIMUM, LESS, LESS_EQUAL, EQUAL, WHERE,
  SUM, MIN, MAX, RUNNING_SUM, SLICE, SPREAD, PRODUCT,
  MAGNITUDE, MULTIPLY_ADD, DIVIDE_BY_SUM, WHERE_LESS, SUM_OF_PRODUCTS, SUM_OF_LOGS
};
// clang-format on

struct Instruction {
  Op op;
  int64 size, target;                   // Its values go to that place in the interpreter's memory.
  int64 operands[4], operand_sizes[4];  // The operands are earlier instructions, by their numbers.
  int64 detail[3];
  double literal;
  int64 tile;  // An input that is not contiguous has an InputTile's memory there.
};

struct Code {
  const Instruction* instructions;
  int64 steady, count;  // The first few need not run again for a signal's later frames.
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
      matrices[i] =
          StripMatrix(inputs[input] + part, instruction.operand_sizes[0], is_transposed ? across : down,
                      instruction.size, is_transposed ? down : across);
    }
  }
};

class Interpreter {
 public:
  // The lanes past a vector's end must not hold denormal numbers, which are slow, so the memory is cleared.
  Interpreter(const Code& code, const Operands& operands, Real* memory)
      : code_(code), operands_(operands), memory_(memory), values_(code.count), tiles_(code.count) {
    std::fill_n(memory, code.reals, 0);
    for (int64 i = 0; i < code.count; ++i) values_[i] = at(code.instructions[i].target);
  }

  Real* at(int64 place) const { return memory_ + place; }
  const Real* result(int part) const { return values_[code_.results[part]]; }

  // The spectra must be in their places. The signal has so many `frames`.
  FLATTEN __attribute__((noinline)) void run(int64 signal, int64 frame, int64 frames) {
    const int64 first = std::exchange(signal_, signal) == signal ? code_.steady : 0;
    frame_ = frame, frames_ = frames;
    for (int64 i = first, count = code_.count; i < count; ++i) execute(i);
  }

 private:
  const Real* operand(const Instruction& instruction, int which) const {
    return values_[instruction.operands[which]];
  }

  // Returns a function that reads an operand from its value number i on. A lone value serves for all.
  INLINE auto reader(const Instruction& instruction, int which) const {
    const size_t mask = instruction.operand_sizes[which] > 1 ? ~size_t(0) : 0;
    return [values = operand(instruction, which), mask](size_t i) {
      return load_unaligned<Lanes>(values + (i & mask));
    };
  }

  template <typename Function, typename... Reader>
  INLINE void store_each(const Instruction& instruction, Function function, Reader... read) const {
    Real* const target = at(instruction.target);
    const size_t size = instruction.size;
    size_t i = 0;
    for (; i + LANES < size; i += 2 * LANES) {
      const Lanes first = function(read(i)...), second = function(read(i + LANES)...);
      lanes_at(target, i) = first, lanes_at(target, i + LANES) = second;
    }
    if (i < size) lanes_at(target, i) = function(read(i)...);
  }

  template <int... WHICH, typename Function>
  INLINE void each(const Instruction& instruction, Function function) const {
    store_each(instruction, function, reader(instruction, WHICH)...);
  }

  void fill(const Instruction& instruction, Real value) const {
    store_each(instruction, [=] { return value - Lanes{}; });
  }

  // The commonest exponents need no logarithm.
  void raise(const Instruction& instruction) const {
    const Real exponent = instruction.operand_sizes[1] == 1 ? *operand(instruction, 1) : 0;
    if (exponent == 1) return each<0>(instruction, [](Lanes a) { return a; });
    if (exponent == 2) return each<0>(instruction, [](Lanes a) { return a * a; });
    if (exponent == Real(0.5)) return each<0>(instruction, [](Lanes a) { return square_root(a); });
    each<0, 1>(instruction, [](Lanes a, Lanes b) { return elementwise::pow(a, b); });
  }

  void copy_strided(const Instruction& instruction, const Real* source, int64 step) const {
    Real* __restrict const target = at(instruction.target);
    const int64 size = instruction.size;
    if (size == 1) return fill(instruction, *source);
    if (step == 1) return void(std::copy_n(source, size, target));
    for (int64 i = 0; step == 2 && i < size; ++i) target[i] = source[2 * i];
    for (int64 i = 0; step != 2 && i < size; ++i) target[i] = source[i * step];
  }

  // Returns where the input's values lie for this frame.
  const Real* read_input(const Instruction& instruction, InputTile& tile) const {
    const auto [input, part, shift] = instruction.detail;
    const Places& places = operands_.places[input];
    const Real* const first = operands_.inputs[input] + places.of_signal(signal_) + part;
    const int64 frame = shifted_frame(frame_, shift, frames_), column = frame * places.frame;
    const int64 size = instruction.size, columns = (frames_ - 1) * places.frame + 1;
    // The last lanes read past the values' end, which is safe only if the next frame's follow.
    if (size >= LANES && places.value == 1 && places.frame >= size && frame + 1 < frames_)
      return first + column;
    const bool has_near_frames = places.frame == 1 || places.frame == 2;
    if (instruction.tile && has_near_frames && size >= LANES && columns >= InputTile::FRAMES)
      return tile.column(first, size, places.value, columns, column, at(instruction.tile));
    copy_strided(instruction, first + column, places.value);
    return at(instruction.target);
  }

  void spread(const Instruction& instruction) const {
    const Real* const source = operand(instruction, 0);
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
    matrix.multiply(operand(instruction, 0), &lanes_at(memory_, instruction.target));
    if (instruction.size == 1) fill(instruction, *at(instruction.target));
  }

  void execute(int64 number) {
    const Instruction& in = code_.instructions[number];
    const int64 count = std::max(in.operand_sizes[0], in.operand_sizes[1]);  // A reduction takes so many.
#define FUNCTION(name) [](auto... operands) { return elementwise::name(operands...); }
    // clang-format off
    switch (in.op) {
      case Op::BIN: return;
      case Op::INPUT: return void(values_[number] = read_input(in, tiles_[number]));
      case Op::NUMBER: return fill(in, Real(operands_.numbers[in.detail[0]]));
      case Op::LITERAL: return fill(in, Real(in.literal));
      case Op::IS_REAL_BIN: return mark_real_bins(in);
      case Op::FRAME_COUNT: return fill(in, Real(frames_));
      case Op::COPY: return each<0>(in, FUNCTION(copy));
      case Op::NEGATE: return each<0>(in, FUNCTION(negate));
      case Op::ABS: return each<0>(in, FUNCTION(abs));
      case Op::SQRT: return each<0>(in, FUNCTION(sqrt));
      case Op::EXP: return each<0>(in, FUNCTION(exp));
      case Op::LOG: return each<0>(in, FUNCTION(log));
      case Op::LOG1P: return each<0>(in, FUNCTION(log1p));
      case Op::TANH: return each<0>(in, FUNCTION(tanh));
      case Op::SIN: return each<0>(in, FUNCTION(sin));
      case Op::COS: return each<0>(in, FUNCTION(cos));
      case Op::ADD: return each<0, 1>(in, FUNCTION(add));
      case Op::SUBTRACT: return each<0, 1>(in, FUNCTION(subtract));
      case Op::MULTIPLY: return each<0, 1>(in, FUNCTION(multiply));
      case Op::DIVIDE: return each<0, 1>(in, FUNCTION(divide));
      case Op::CHAIN: return each<0, 1>(in, FUNCTION(chain));
      case Op::SQUARES: return each<0, 1>(in, FUNCTION(squares));
      case Op::ANGLE: return each<0, 1>(in, FUNCTION(angle));
      case Op::MINIMUM: return each<0, 1>(in, FUNCTION(minimum));
      case Op::MAXIMUM: return each<0, 1>(in, FUNCTION(maximum));
      case Op::LESS: return each<0, 1>(in, FUNCTION(less));
      case Op::LESS_EQUAL: return each<0, 1>(in, FUNCTION(less_equal));
      case Op::EQUAL: return each<0, 1>(in, FUNCTION(equal));
      case Op::POW: return raise(in);
      case Op::WHERE: return each<0, 1, 2>(in, FUNCTION(where));
      case Op::SUM: return fill(in, sum_of(count, reader(in, 0)));
      case Op::MIN: return fill(in, extreme_of<-1>(count, reader(in, 0)));
      case Op::MAX: return fill(in, extreme_of<1>(count, reader(in, 0)));
      case Op::RUNNING_SUM: return running_sum(operand(in, 0), count, at(in.target));
      case Op::SLICE: return copy_strided(in, operand(in, 0) + in.detail[0], in.detail[1]);
      case Op::SPREAD: return spread(in);
      case Op::PRODUCT: return multiply(in, operands_.matrices[number]);
      case Op::MAGNITUDE: return each<0, 1>(in, [](Lanes a, Lanes b) { return square_root(a * a + b * b); });
      case Op::MULTIPLY_ADD: return each<0, 1, 2>(in, [](Lanes a, Lanes b, Lanes c) { return a * b + c; });
      case Op::DIVIDE_BY_SUM: return each<0, 1, 2>(in, [](Lanes a, Lanes b, Lanes c) { return c / (a + b); });
      case Op::WHERE_LESS: return each<0, 1, 2, 3>(in, [](Lanes a, Lanes b, Lanes c, Lanes d) { return a < b ? c : d; });
      case Op::SUM_OF_PRODUCTS: return fill(in, sum_of(count, [a = reader(in, 0), b = reader(in, 1)](size_t i) { return a(i) * b(i); }));
      case Op::SUM_OF_LOGS: return fill(in, sum_of_logarithms(count, reader(in, 0)));
    }
      // clang-format on
#undef FUNCTION
  }

  const Code& code_;
  const Operands& operands_;
  Real* const memory_;
  std::vector<const Real*> values_;  // These say where each instruction's values lie.
  std::vector<InputTile> tiles_;
  int64 signal_ = -1, frame_ = 0, frames_ = 0;
};
