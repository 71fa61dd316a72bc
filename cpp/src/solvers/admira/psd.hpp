#pragma once

#include "lrcore/admira.hpp"

namespace lrcore {

// What `admira` does with the option `psd`.
template <class T>
Solution<T> admira_psd(const Operator<T>& A, Measurements<T> b, AdmiraOptions<T> options,
                       const Controls<T>& controls);

}  // namespace lrcore
