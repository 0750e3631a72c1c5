// The matrix that takes a recursive filter's state across a run of zeros, computed with twice a double's
// digits.
#include "cpu/base/lanes.h"
// It comes after the standard headers, which lanes.h includes.
#include "common/iir/recursion.h"
#include "cpu/tables/tables.h"

inline Wide multiply_add(Wide a, Wide b, Wide c) { return carried(&a, &b, 1, c); }
inline Wide multiply_add(Wide a, double b, Wide c) { return multiply_add(a, Wide{b, 0}, c); }
inline Wide operator*(Wide a, double b) { return multiply_add(a, b, Wide{}); }
inline Complex<Wide> operator*(Complex<Wide> a, Factor b) { return multiply_add(a, b, Complex<Wide>{}); }

namespace {

// The Reals of a state, of which each section has a block. No block depends on a later one.
struct StateShape {
  int64 sections, order, parts;

  int64 block() const { return order * parts; }
  int64 size() const { return sections * block(); }
};

// A Value is a Wide, or a complex one.
template <typename Value, typename Coefficient>
void step_with_no_input(StateShape shape, const double* coefficients, Wide* state) {
  Value sample = {};
  for (int64 i = 0; i < shape.sections; ++i)
    sample = through_section(sample,
                             reinterpret_cast<const Coefficient*>(coefficients) + (2 * shape.order + 1) * i,
                             reinterpret_cast<Value*>(state) + shape.order * i, shape.order);
}

std::vector<Wide> one_step(StateShape shape, const double* coefficients) {
  const int64 size = shape.size();
  const auto step =
      shape.parts == 2 ? step_with_no_input<Complex<Wide>, Factor> : step_with_no_input<Wide, double>;
  std::vector<Wide> matrix(size * size);
  for (int64 column = 0; column < size; ++column) {
    std::vector<Complex<Wide>> room(size);
    Wide* const state = &room[0].re;
    state[column] = {1, 0};
    step(shape, coefficients, state);
    for (int64 row = 0; row < size; ++row) matrix[row * size + column] = state[row];
  }
  return matrix;
}

template <typename Number>
std::vector<Number> matrix_product(StateShape shape, const std::vector<Number>& a,
                                   const std::vector<Number>& b) {
  const int64 size = shape.size(), block = shape.block();
  const auto reach = [=](int64 row) { return (row / block + 1) * block; };
  std::vector<Number> product(size * size);
  for (int64 row = 0; row < size; ++row)
    for (int64 k = 0, end = reach(row); k < end; ++k)
      for (int64 column = 0, columns = reach(k); column < columns; ++column)
        product[row * size + column] =
            multiply_add(a[row * size + k], b[k * size + column], product[row * size + column]);
  return product;
}

template <typename Number>
std::vector<Number> matrix_power(StateShape shape, const std::vector<Number>& matrix, int64 exponent) {
  if (exponent == 1) return matrix;
  const std::vector<Number> root = matrix_power(shape, matrix, exponent / 2),
                            square = matrix_product(shape, root, root);
  return exponent % 2 ? matrix_product(shape, square, matrix) : square;
}

// Returns the matrix as Wides, or None if it needs more digits. Its error is about 2^-53 times that of the
// same products in plain doubles, and must stay under the rounding of the state.
nb::object state_transition(const nb::bytes& coefficients, int64 sections, int64 order, int64 parts,
                            int64 samples) {
  constexpr double LARGEST_PLAIN_ERROR = 1e-3;
  const StateShape shape = {sections, order, parts};
  const std::vector<Wide> step = one_step(shape, static_cast<const double*>(coefficients.data()));
  std::vector<double> plain_step;
  for (const Wide entry : step) plain_step.push_back(entry.high);
  const std::vector<Wide> wide = matrix_power(shape, step, samples);
  const std::vector<double> plain = matrix_power(shape, plain_step, samples);
  for (size_t i = 0; i < wide.size(); ++i)
    if (!(std::abs(wide[i].high - plain[i]) < LARGEST_PLAIN_ERROR)) return nb::none();
  return nb::bytes(wide.data(), wide.size() * sizeof(Wide));
}

}  // namespace

OFFER_TABLES(state_transition);
