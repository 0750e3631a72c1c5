// Compiled and loaded once, to learn whether NVRTC, the driver and CuPy's cache work before relying on them.
extern "C" __global__ void probe() {}
