// Bad arguments are refused by the core itself, by name.
#include <lrcore/formed_operator.hpp>
#include <lrcore/svds.hpp>
#include <lrcore/top_k.hpp>

#include "every_solver.hpp"

#define CHECK_REFUSED(words, ...)                                        \
  try {                                                                  \
    __VA_ARGS__;                                                         \
    FAIL_CHECK("accepted: " #__VA_ARGS__);                               \
  } catch (const std::logic_error& refusal) {                            \
    CAPTURE(std::string(refusal.what()));                                \
    CHECK(std::string(refusal.what()).find(words) != std::string::npos); \
  }

TEST_CASE("what all solvers share") {
  const Sampled seen(of_rank(20, 15, 2), 0.7);
  for (const auto& named : every_solver()) {
    CAPTURE(named.first);
    const Solver& solve = named.second;
    CHECK_REFUSED("tolerance is -1", solve(seen.mask(), seen.b(), {-1, 10, 0, {}}));
    CHECK_REFUSED("tolerance is nan", solve(seen.mask(), seen.b(), {NAN, 10, 0, {}}));
    CHECK_REFUSED("max_iter is 0", solve(seen.mask(), seen.b(), {0, 0, 0, {}}));
    CHECK_REFUSED("one value per measurement", solve(seen.mask(), Values(3, 1.0), {}));
    Values spoilt = seen.b();
    spoilt[7] = NAN;
    CHECK_REFUSED("finite", solve(seen.mask(), spoilt, {}));
  }
}

TEST_CASE("each solver's own options") {
  const Sampled seen(of_rank(20, 15, 2), 0.7);
  const Mask<double> A = seen.mask();
  const Values b = seen.b();
  CHECK_REFUSED("rank is 16", admira<double>(A, b, {16, true, {}, {}, false}, {}));
  CHECK_REFUSED("max_residual is -1", admira<double>(A, b, {2, true, -1.0, {}, false}, {}));
  CHECK_REFUSED("outlier_fraction is 1.5", scaled_gd<double>(A, b, {2, 1.5, {}, {}}, {}));
  CHECK_REFUSED("outlier_fraction is -1", largest_in_row_and_column(A, b, -1));
  CHECK_REFUSED("step is 0", scaled_gd<double>(A, b, {2, 0.1, 0.0, {}}, {}));
  CHECK_REFUSED("tau is 2", isvd<double>(A, b, {2, RankRule::share, 2, {}}, {}));
  CHECK_REFUSED("starts is 0", gauss_newton(A, b, {2, 0, {}}, {}));
  CHECK_REFUSED("shrinkage is 0", soft_impute<double>(A, b, 0, 2, {}, {}));
  CHECK_REFUSED("threshold is -1", svt<double>(A, b, {2, -1.0, {}}, {}));
  CHECK_REFUSED("step is -1", svt<double>(A, b, {2, {}, -1.0}, {}));
  CHECK_REFUSED("neighbours is 15", ncarl<double>(A, b, {1, 15, 0, false}, {}));
  CHECK_REFUSED("channels is 0", ncarl_smooth<double>(A, b, 0, {}));
  CHECK_REFUSED("gamma is -1", ncarl<double>(A, b, {0, 10, -1, false}, {}));
  CHECK_REFUSED("max_rank is 0", complete(A, b, 0, {}));
  CHECK_REFUSED("count is 0", svds(*A.adjoint(b), 0, {}));
  CHECK_REFUSED("FixedRankMethod", solve_at_rank<double>(FixedRankMethod(99), A, b, 2, {}, {}));
  CHECK_REFUSED("step is -2", lrmc<double>(MaskedData<double>(A, b), 2, {{1, -2}}, {}, {}));
}

TEST_CASE("shapes") {
  const Sampled seen(of_rank(20, 15, 2), 0.7);
  const Mask<double> A = seen.mask();
  Values y;
  LowRank<double> start{Factor<double>(20, 1), SmallVector::Ones(2), Factor<double>(15, 2)};
  CHECK_REFUSED("differ in rank", admira<double>(A, seen.b(), {2, true, {}, start, false}, {}));
  CHECK_REFUSED("factors", A.forward(FactorPair<double>::zeros(19, 15, 1), y));
  CHECK_REFUSED("one value per measurement", A.adjoint(y));
  CHECK_REFUSED("null", Mask<double>({20, 15, nullptr, nullptr}, 1));
  CHECK_REFUSED("in range", Mask<double>({20, 14, seen.offsets.data(), seen.indices.data()}, 1));
  CHECK_REFUSED(
      "a column per entry",
      FormedOperator<double>(MatrixTransform<double>(factor(gaussian(5, 6, 0))), 3, 3, 5));
  Matrix<Index> cols(20, 2);
  Dense values(19, 2);
  CHECK_REFUSED("a row for each", top_k<double>(start.U, start.U, seen.positions(),
                                                View<Index>(cols), View<double>(values)));
}
