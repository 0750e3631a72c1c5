// The neighbouring bins that one filter weighs, among those that its octave uses.
#pragma once

struct alignas(8) Support {
  int first, count;
};
