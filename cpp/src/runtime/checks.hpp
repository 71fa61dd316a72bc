// Refusing bad arguments. Each error is a std::invalid_argument.
#pragma once

#include <cmath>
#include <sstream>
#include <stdexcept>

namespace lrcore {

inline void require(bool holds, const char* message) {
  if (!holds) throw std::invalid_argument(message);
}

// Names the option, its value and the rule that it breaks.
inline void require_option(bool holds, const char* name, double value, const char* rule) {
  if (holds) return;
  std::ostringstream message;
  message << name << " is " << value << "; it must be " << rule;
  throw std::invalid_argument(message.str());
}

inline void require_positive(const char* name, double value) {
  require_option(value > 0 && std::isfinite(value), name, value, "positive and finite");
}

inline void require_not_negative(const char* name, double value) {
  require_option(value >= 0 && std::isfinite(value), name, value, "finite, and at least 0");
}

inline void require_share(const char* name, double value) {
  require_option(value >= 0 && value <= 1, name, value, "from 0 to 1");
}

}  // namespace lrcore
