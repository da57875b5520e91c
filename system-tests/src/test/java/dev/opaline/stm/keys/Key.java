package dev.opaline.stm.keys;

import dev.opaline.stm.TInt;
import dev.opaline.stm.annotations.Transactional;
import java.util.function.IntFunction;

/** An ordinary but awkward key. Each new one differs from those that are equal to it. */
abstract class Key {
  @SuppressWarnings("ImmutableEnumChecker") // constructors keep no state
  enum Kind {
    EQUAL_BY_ID(Plain::new),
    HOLDING_A_REF(InRef::new),
    WOVEN(Woven::new),
    COLLIDING(Colliding::new),
    COLLIDING_OF_SEVERAL_CLASSES(id -> ++made % 3 == 0 ? new Unordered(id) : new Colliding(id)),
    ORDERED_IN_ANOTHER_SENSE(ByCost::new);

    final IntFunction<Key> maker;

    Kind(IntFunction<Key> maker) {
      this.maker = maker;
    }
  }

  private static int made;

  final int serial = ++made;

  abstract int id();

  /** Changes the id, in the running transaction, if this kind can. */
  void rename(int id) {}

  @Override
  public final boolean equals(Object other) {
    return other instanceof Key key && id() == key.id();
  }

  /** Two ids share each hash code, so a key that is renamed may well stay under its own. */
  @Override
  public int hashCode() {
    return id() / 2;
  }

  @Override
  public final String toString() {
    return id() + "#" + serial;
  }

  private static class Plain extends Key {
    private final int id;

    Plain(int id) {
      this.id = id;
    }

    @Override
    int id() {
      return id;
    }
  }

  private static final class InRef extends Key {
    private final TInt id;

    InRef(int id) {
      this.id = new TInt(id);
    }

    @Override
    int id() {
      return id.get();
    }

    @Override
    void rename(int changed) {
      id.set(changed);
    }
  }

  @Transactional
  private static final class Id {
    int value;

    Id(int value) {
      this.value = value;
    }
  }

  private static final class Woven extends Key {
    private final Id id;

    Woven(int id) {
      this.id = new Id(id);
    }

    @Override
    int id() {
      return id.value;
    }

    @Override
    void rename(int changed) {
      id.value = changed;
    }
  }

  private static class Unordered extends Plain {
    Unordered(int id) {
      super(id);
    }

    @Override
    public int hashCode() {
      return -7;
    }
  }

  private static final class Colliding extends Unordered implements Comparable<Colliding> {
    Colliding(int id) {
      super(id);
    }

    @Override
    public int compareTo(Colliding other) {
      return Integer.compare(id(), other.id());
    }
  }

  /** As a place in a search for the cheapest way is: equal by place, and ordered by cost. */
  private static final class ByCost extends Plain implements Comparable<ByCost> {
    ByCost(int id) {
      super(id);
    }

    @Override
    public int hashCode() {
      return id() / 6;
    }

    @Override
    public int compareTo(ByCost other) {
      return Integer.compare(serial * 31 % 17, other.serial * 31 % 17);
    }
  }
}
