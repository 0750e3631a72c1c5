// Keeps the memory of arrays that have been dropped, for the next ones. The first touch of fresh pages would
// take a third of a spectrogram's time. It is an allocator in NumPy's sense, so the arrays own their memory
// as any others do. NumPy calls it with the GIL held, which is all the locking that it needs.
#include <nanobind/nanobind.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <deque>

#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#define NPY_TARGET_VERSION NPY_2_0_API_VERSION
#include <numpy/arrayobject.h>

namespace nb = nanobind;

namespace {

constexpr size_t HUGE_PAGE = 2 << 20;
constexpr size_t KEPT_WHEN_GROWING = 16 << 20;  // Other idle blocks make way, so that the peak does not rise.

// It lies just before the array's memory, which it also aligns to a cache line.
struct alignas(64) Block {
  size_t capacity;

  static Block* of(void* memory) { return static_cast<Block*>(memory) - 1; }
  void* memory() { return this + 1; }
};

Block* new_block(size_t bytes) {
  if (bytes > SIZE_MAX / 2) return nullptr;
  // A part of a huge page would be faulted in 4 kB at a time.
  const size_t unit = bytes < 2 * HUGE_PAGE ? sizeof(Block) : HUGE_PAGE;
  const size_t size = (sizeof(Block) + bytes + unit - 1) / unit * unit;
  void* start;
  if (posix_memalign(&start, unit, size) != 0) return nullptr;
#ifdef MADV_HUGEPAGE
  if (unit == HUGE_PAGE) madvise(start, size, MADV_HUGEPAGE);
#endif
  return new (start) Block{size - sizeof(Block)};
}

class Pool {
 public:
  size_t idle_bytes() const { return idle_bytes_; }

  void set_limit(size_t bytes) { shrink_to(limit_ = bytes); }

  void* take(size_t bytes) {
    const auto suits = [=](Block* block) {
      return block->capacity >= bytes && block->capacity - bytes <= bytes / 2;
    };
    const auto latest = std::find_if(idle_.begin(), idle_.end(), suits);
    if (latest == idle_.end()) return grow(bytes);
    Block* const block = *latest;
    idle_.erase(latest);
    idle_bytes_ -= block->capacity;
    return block->memory();
  }

  void give_back(void* memory) {
    if (!memory) return;
    Block* const block = Block::of(memory);
    if (block->capacity > limit_) return std::free(block);
    idle_.push_front(block);
    idle_bytes_ += block->capacity;
    shrink_to(limit_);
  }

 private:
  void* grow(size_t bytes) {
    shrink_to(std::max(KEPT_WHEN_GROWING, idle_bytes_ - std::min(idle_bytes_, bytes)));
    Block* const block = new_block(bytes);
    return block ? block->memory() : nullptr;
  }

  void shrink_to(size_t bytes) {
    for (; idle_bytes_ > bytes; idle_.pop_back()) {
      idle_bytes_ -= idle_.back()->capacity;
      std::free(idle_.back());
    }
  }

  std::deque<Block*> idle_;  // The latest comes first.
  size_t idle_bytes_ = 0, limit_ = 0;
};

Pool& pool = *new Pool;  // It is never destroyed, since an array may outlive this module's statics.

void* allocate(void*, size_t bytes) { return pool.take(bytes); }

void* allocate_zeros(void*, size_t count, size_t size) {
  void* const memory = pool.take(count * size);
  return memory ? std::memset(memory, 0, count * size) : nullptr;
}

void* reallocate(void*, void* old, size_t bytes) {
  void* const memory = pool.take(bytes);
  if (!memory || !old) return memory;
  std::memcpy(memory, old, std::min(bytes, Block::of(old)->capacity));
  pool.give_back(old);
  return memory;
}

void release(void*, void* memory, size_t) { pool.give_back(memory); }

PyDataMem_Handler handler = {"gpudsp", 1, {nullptr, allocate, allocate_zeros, reallocate, release}};

class UsingHandler {
 public:
  explicit UsingHandler(nb::handle capsule) : before_(nb::steal(PyDataMem_SetHandler(capsule.ptr()))) {
    if (!before_) throw nb::python_error();
  }
  ~UsingHandler() { Py_XDECREF(PyDataMem_SetHandler(before_.ptr())); }

 private:
  const nb::object before_;
};

}  // namespace

NB_MODULE(pool, module) {
  if (_import_array() < 0) throw nb::python_error();
  const nb::handle capsule = PyCapsule_New(&handler, "mem_handler", nullptr);
  module.def("call", [capsule](nb::callable allocator) {
    const UsingHandler scope(capsule);
    return allocator();
  });
  module.def("set_limit", [](size_t bytes) { pool.set_limit(bytes); });
  module.def("idle_bytes", [] { return pool.idle_bytes(); });
}
