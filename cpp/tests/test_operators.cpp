#include <lrcore/formed_operator.hpp>
#include <lrcore/svds.hpp>

#include "every_solver.hpp"

namespace {

using Vector = Eigen::Map<const SmallVector>;

// Measures u_k' X v_k, and knows nothing but its two products.
class RankOneProbes final : public Operator<double> {
 public:
  Index rows() const override { return u_.cols(); }
  Index cols() const override { return v_.cols(); }
  Index size() const override { return u_.rows(); }

  void forward(const FactorPair<double>& x, Values& y) const override {
    const Dense terms =
        u_.lazyProduct(x.left.eigen()).cwiseProduct(v_.lazyProduct(x.right.eigen()));
    y.resize(size());
    for (Index k = 0; k < size(); ++k) y[k] = terms.row(k).sum();
  }
  std::unique_ptr<LinearMap<double>> adjoint(const Values& y) const override {
    Dense sum = u_.transpose().lazyProduct(Dense(Vector(y.data(), size()).asDiagonal() * v_));
    return std::make_unique<DenseMap<double>>(ConstView<double>(std::move(sum)));
  }

 private:
  Dense u_ = gaussian(400, 14, 8), v_ = gaussian(400, 11, 9);
};

}  // namespace

TEST_CASE("a mask's products agree with dense ones, on any number of threads") {
  const Dense P = gaussian(300, 5, 1), Q = gaussian(5, 200, 2).transpose(),
              X = P.lazyProduct(Q.transpose());
  const Sampled seen(gaussian(300, 200, 3), 0.5);
  const Dense E = (seen.with_gaps_as(NAN) - X).unaryExpr([](double e) { return e == e ? e : 0; });
  for (const int threads : {1, 2, 3}) {
    const ExecutionScope scope(threads);
    const Mask<double> mask = seen.mask();
    CHECK(mask.arrange(seen.values.data()) == seen.b());

    Values y, e;
    mask.forward({factor(P), factor(Q)}, y);
    CHECK((Vector(y.data(), y.size()) - Vector(Sampled(X, 0.5).values.data(), y.size())).norm() <
          1e-10);
    FactorPair<double> descent;
    CHECK(mask.residual_and_descent(seen.b(), {factor(P), factor(Q)}, e, descent) ==
          doctest::Approx(E.squaredNorm()));
    CHECK(error(descent.left.eigen(), E.lazyProduct(Q)) < 1e-12);
    CHECK(error(mask.adjoint(e)->adjoint_times(factor(P)).eigen(), E.transpose().lazyProduct(P)) <
          1e-12);

    const Subset<double> odd = mask.subset(y, [](Index k) { return k % 2; });
    CHECK(odd.b[100] == y[201]);
    CHECK(odd.A->residual(odd.b, {factor(P), factor(Q)}, e) < 1e-20);
  }
}

TEST_CASE("an operator needs only its two products") {
  const RankOneProbes A;
  Values b;
  A.forward({factor(gaussian(14, 2, 1)), factor(gaussian(2, 11, 2).transpose())}, b);
  const Dense truth = of_rank(14, 11, 2);
  CHECK(A.gain() == doctest::Approx(400).epsilon(0.1));
  CHECK(error(formed(admira<double>(A, b, {2, true, {}, {}, false}, {}).x), truth) < 1e-6);
  const Solution<double> chosen = admira<double>(A, b, {6, true, {}, {}, true}, {});
  CHECK(chosen.x.rank() == 2);
  for (const auto method : {FixedRankMethod::tarm, FixedRankMethod::svp, FixedRankMethod::rcg}) {
    CHECK(error(formed(solve_at_rank<double>(method, A, b, 2, {}, {}).x), truth) < 1e-6);
  }
}

TEST_CASE("what would borrow a temporary keeps it") {
  const Dense a = gaussian(40, 12, 0), identity = Dense::Identity(12, 12);
  const Sampled seen(a, 1);
  const auto part = ConstView<double>(Dense(a)).columns(2, 3);
  const DenseMap<double> map(factor(a));
  const LowRankPlusMap<double> sum(FactorPair<double>::zeros(40, 12, 1),
                                   DenseMap<double>(factor(a)));
  const FormedOperator<double> A(MatrixTransform<double>(ConstView<double>(Dense(a))), 3, 4, 40);
  const auto sparse = seen.mask().adjoint(seen.b());
  const MaskedData<double> data(seen.mask(), seen.b());
  const std::vector<Factor<double>> reuse(9, factor(Dense::Ones(40, 12)));
  const std::vector<Dense> of_freed_memory(9, Dense::Ones(40, 12));

  CHECK(part.eigen() == a.middleCols(2, 3));
  CHECK(error(map.times(factor(identity)).eigen(), a) < 1e-15);
  CHECK(error(sum.times(factor(identity)).eigen(), a) < 1e-15);
  CHECK(error(sparse->times(factor(identity)).eigen(), a) < 1e-15);
  Values y;
  A.apply(Buffer<double>(12, 1.0), y);
  CHECK(y[5] == doctest::Approx(a.row(5).sum()));
  CHECK(data.mask().size() == 480);
  CHECK(std::ldexp(data.values()[13], data.exponent()) == a(1, 1));
}
