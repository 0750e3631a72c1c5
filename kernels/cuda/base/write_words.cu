// Writes its own argument to memory. A CUDA graph keeps its kernels' arguments, but not what a copy would
// read.
struct Words {
  unsigned long long values[WORDS];
};

extern "C" __global__ void write_words(unsigned long long* target, const Words words, long long count) {
  // A constant index reads the argument where it lies.
#pragma unroll
  for (int i = 0; i < WORDS; ++i)
    if (i == threadIdx.x && i < count) target[i] = words.values[i];
}
