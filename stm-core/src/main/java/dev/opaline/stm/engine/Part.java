package dev.opaline.stm.engine;

import org.jspecify.annotations.Nullable;

/** A cell that users know only as a part of something else, such as an element of an array. */
public interface Part {
  /** The object that users know. */
  Object whole();

  /** The name that the whole was given, if any. */
  @Nullable String name();

  /** Which part this is, as a suffix to the whole's name: {@code "[3]"}. */
  default String place() {
    return "";
  }
}
