package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/** An object that is made of many cells, such as a collection. Its cells show under its name. */
public final class Whole {
  /** The object that users know; set as soon as its constructor can. */
  public Object subject = this;

  public volatile @Nullable String name;

  /** A reference within the whole. */
  public final class Ref extends RefCell implements Part {
    public Ref(@Nullable Object value) {
      super(value);
    }

    @Override
    public Object whole() {
      return subject;
    }

    @Override
    public @Nullable String name() {
      return name;
    }
  }

  /** A number within the whole, padded so that two of them share no cache line. */
  @SuppressWarnings("unused") // the padding
  public final class Count extends LongCell implements Part {
    private long p1, p2, p3, p4, p5, p6;

    public Count(long value) {
      super(value);
    }

    @Override
    public Object whole() {
      return subject;
    }

    @Override
    public @Nullable String name() {
      return name;
    }
  }
}
