package dev.opaline.stm.collections;

import dev.opaline.stm.FlowTck;
import java.util.concurrent.Executor;

class FeedTckTest extends FlowTck<Delta> {
  @Override
  protected Source<Delta> newSource(Executor executor) {
    TMap<String, Long> map = new TMap<>();
    return new Source<>(Feed.of(executor, map), number -> map.put("number", number));
  }
}
