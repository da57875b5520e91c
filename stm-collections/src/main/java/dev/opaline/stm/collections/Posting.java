package dev.opaline.stm.collections;

import dev.opaline.stm.engine.CellGroup;

/**
 * One entry's place in one index. It keeps the attribute, which the value may no longer show, and
 * is the cell of the value, so a new value with the same attribute changes nothing else.
 */
class Posting extends CellGroup.Ref {
  final Object key;
  final Object attribute;

  /** The attribute's hash code, or in a sorted index what orders equal attributes. */
  final long number;

  Posting(CellGroup group, long birth, Object key, Object value, Object attribute, long number) {
    super(group, value, birth);
    this.key = key;
    this.attribute = attribute;
    this.number = number;
  }

  final int hash() {
    return (int) number;
  }
}
