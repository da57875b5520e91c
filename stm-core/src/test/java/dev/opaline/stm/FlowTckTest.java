package dev.opaline.stm;

import static dev.opaline.stm.Stm.observe;

import java.util.concurrent.Executor;

class FlowTckTest extends FlowTck<Long> {
  @Override
  protected Source<Long> newSource(Executor executor) {
    TLong number = new TLong();
    return new Source<>(observe(executor, number::get), number::set);
  }
}
