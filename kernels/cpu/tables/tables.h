// The memory of the tables that the extension makes. It belongs to Python, which keeps it while a job needs
// it.
#pragma once

#include "cpu/base/binding.h"

namespace nb = nanobind;

// An array in a `bytes`, which NumPy can view. A new one is uninitialised.
template <typename Element>
struct Table {
  explicit Table(int64 count) : memory(static_cast<const char*>(nullptr), count * sizeof(Element)) {}
  explicit Table(nb::bytes filled) : memory(filled) {}
  Element* data() const { return static_cast<Element*>(const_cast<void*>(memory.data())); }
  Element& operator[](int64 i) const { return data()[i]; }

  nb::bytes memory;
};

// The tables that one struct points to.
class Tables {
 public:
  template <typename Element>
  Element* add(int64 count) {
    const Table<char> table(count * sizeof(Element) + alignof(Element));
    const uintptr_t first = reinterpret_cast<uintptr_t>(add(table));
    return reinterpret_cast<Element*>((first + alignof(Element) - 1) & -alignof(Element));
  }

  template <typename Element>
  Element* add(const Table<Element>& table) {
    kept_.append(table.memory), bytes_ += table.memory.size();
    return table.data();
  }

  // These return what makes a Field of gpudsp/_core/targets/cpu/jobs.py.
  nb::tuple with_value(nb::object value) const { return nb::make_tuple(value, kept_, bytes_); }
  nb::tuple with_address(const void* address) const {
    return with_value(nb::int_(reinterpret_cast<uintptr_t>(address)));
  }

 private:
  nb::list kept_;
  size_t bytes_ = 0;
};

// Offers a function that makes tables. Python's numbers, tuples and bytes are its arguments as they are.
#define OFFER_TABLES(function) \
  static const binding::Offer function##_offer([](auto& module) { module.def(#function, function); })
