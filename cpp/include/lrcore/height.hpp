#pragma once

#include "lrcore/index.hpp"

namespace lrcore {

class Peers;

// The row range of a matrix that this process holds: all of them, or a shard whose other rows are
// with its peers. A sum over the rows of a shard includes the peers' rows, so all must ask for it.
struct Height {
  Height(Index rows = 0) : here(rows), all(rows) {}
  Height(Index here, Index first, Index all, const Peers* peers)
      : here(here), first(first), all(all), peers(peers) {}

  Index here, first = 0, all;
  const Peers* peers = nullptr;
};

}  // namespace lrcore
