// Structs of another size than the library's. This also runs against one whose structs have grown.
#include <cstring>

#include "client.hpp"

#ifndef _WIN32
#include <sys/mman.h>
#include <unistd.h>

TEST_CASE("the library touches nothing beyond a caller's struct") {
  const long page = sysconf(_SC_PAGESIZE);
  const auto pages = static_cast<char*>(
      mmap(nullptr, 2 * page, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  REQUIRE(mprotect(pages + page, page, PROT_NONE) == 0);
  const auto at_the_edge = [&](auto value) {
    return new (pages + page - sizeof value) decltype(value)(value);
  };

  const Problem<> x(30, 25, 2, 0.7);
  Data data;
  Fit fit;
  REQUIRE_OK(x.sparse(data));
  lrcore_options* options = at_the_edge(sized<lrcore_options>());
  options->max_iter = 2;
  REQUIRE_OK(lrcore_admira(data, 2, options, fit.out()));
  lrcore_report* report = at_the_edge(sized<lrcore_report>());
  REQUIRE_OK(lrcore_fit_report(fit, report));
  CHECK((report->size == sizeof *report && report->n_iter == 2));
  munmap(pages, 2 * page);
}
#endif

TEST_CASE("a client of a later release") {
  const Problem<> x(30, 25, 2, 0.7);
  Data data;
  Fit fit;
  REQUIRE_OK(x.sparse(data));
  struct {
    lrcore_options known;
    int64_t later[16];
  } options{};
  options.known.size = sizeof options;
  options.later[15] = 1;
  CHECK(lrcore_admira(data, 2, &options.known, fit.out()) == LRCORE_INVALID_ARGUMENT);
  options.later[15] = 0;
  REQUIRE_OK(lrcore_admira(data, 2, &options.known, fit.out()));

  struct {
    lrcore_report known;
    int64_t later[16];
  } report;
  std::memset(&report, 1, sizeof report);
  report.known.size = sizeof report;
  REQUIRE_OK(lrcore_fit_report(fit, &report.known));
  CHECK((report.known.rank == 2 && report.later[15] == 0));
}
