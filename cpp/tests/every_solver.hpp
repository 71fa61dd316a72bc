#pragma once

#include <lrcore/admira.hpp>
#include <lrcore/complete.hpp>
#include <lrcore/fixed_rank.hpp>
#include <lrcore/gauss_newton.hpp>
#include <lrcore/isvd.hpp>
#include <lrcore/lrmc.hpp>
#include <lrcore/ncarl.hpp>
#include <lrcore/nuclear_norm.hpp>
#include <lrcore/scaled_gd.hpp>
#include <map>
#include <string>

#include "problems.hpp"

using Values = Measurements<double>;
using Solver =
    std::function<Solution<double>(const Mask<double>&, const Values&, const Controls<double>&)>;

// Each solver for a matrix of rank 2.
inline std::map<std::string, Solver> every_solver() {
  return {
      {"admira",
       [](auto& A, auto& b, auto& c) { return admira<double>(A, b, {2, true, {}, {}, false}, c); }},
      {"tarm",
       [](auto& A, auto& b, auto& c) {
         return solve_at_rank<double>(FixedRankMethod::tarm, A, b, 2, {}, c);
       }},
      {"rcg", [](auto& A, auto& b,
                 auto& c) { return solve_at_rank<double>(FixedRankMethod::rcg, A, b, 2, {}, c); }},
      {"isvd", [](auto& A, auto& b,
                  auto& c) { return isvd<double>(A, b, {2, RankRule::given, 0.9, {}}, c); }},
      {"gauss_newton",
       [](auto& A, auto& b, auto& c) { return gauss_newton(A, b, {2, {}, {}}, c); }},
      {"lrmc", [](auto& A, auto& b, auto& c) { return lrmc(MaskedData<double>(A, b), 2, c).fit; }},
      {"scaled_gd",
       [](auto& A, auto& b, auto& c) { return scaled_gd<double>(A, b, {2, 0, {}, {}}, c); }},
      {"soft_impute",
       [](auto& A, auto& b, auto& c) { return soft_impute<double>(A, b, 0.01, 8, {}, c); }},
      {"svt", [](auto& A, auto& b, auto& c) { return svt<double>(A, b, {8, {}, {}}, c); }},
      {"ncarl", [](auto& A, auto& b, auto& c) { return ncarl<double>(A, b, {}, c).solution; }},
      {"complete", [](auto& A, auto& b, auto& c) { return complete(A, b, {4, {}}, c).solution; }},
  };
}
