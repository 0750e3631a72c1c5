// What Newton's method needs to know of a correlation at one shift.
#pragma once

template <typename T>
struct Derivatives {
  T height, total;  // The second is what the first would be if all frequencies agreed.
  T slopes[IMAGE_AXES], bends[IMAGE_AXES][IMAGE_AXES];  // The bends are the second derivatives, negated.
};
