package dev.opaline.examples.pipeline;

import dev.opaline.stm.annotations.Transactional;
import dev.opaline.stm.collections.TList;

/** An order that each stage changes without a lock or a block, since only its owner can. */
@Transactional
final class Order {
  final TList<Integer> prices = new TList<>();
  long total;
  String state = "new";
}
