package dev.opaline.stm.engine;

/** A cell that users know only as a part of something else, such as an element of an array. */
public interface Part {
  /** The object that users know. */
  Object whole();

  /** Which part this is, as a suffix to the whole's name: {@code "[3]"}. */
  default String place() {
    return "";
  }
}
