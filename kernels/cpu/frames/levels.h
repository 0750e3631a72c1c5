// The levels of bins and their gradients, for the CPU's lanes.
#pragma once

#include "cpu/base/logarithms.h"
// These come after the functions of the lane type, which they use.
#include "common/frames/levels.h"
// The gradients use the levels.
#include "common/frames/gradients.h"
