package dev.opaline.stm.weaver;

import java.util.Set;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.tree.MethodInsnNode;

/** What the weaver knows of the functions on arrays in Kotlin's library, which is not woven. */
final class KotlinCalls {
  /** Tells stm-core that a call site's name is that of one of these. */
  static final String PREFIX = "kotlin$";

  /** What a function does with the arrays that it is given. */
  enum Use {
    NO_ELEMENTS,
    READS,
    CHANGES_OR_COPIES_RANGE,
    KEEPS
  }

  private static final Set<String> ON_RANGES =
      Set.of(
          "copyInto",
          "copyOfRange",
          "fill",
          "reverse",
          "shuffle",
          "sort",
          "sortDescending",
          "sortWith");

  private static final Set<String> KEEPERS =
      Set.of("asIterable", "asList", "asSequence", "requireNoNulls", "withIndex");

  private static final Set<String> ON_LENGTHS = Set.of("getIndices", "getLastIndex");
  private static final Set<String> TO_TEXT = Set.of("concatToString", "decodeToString");

  private KotlinCalls() {}

  /** Null for any other method, and if the user has had Kotlin's library woven. */
  static @Nullable Use useBy(Hierarchy classes, MethodInsnNode call) {
    if (!call.owner.startsWith("kotlin/")
        || !call.desc.startsWith("([")
        || classes.hasState(call.owner)) {
      return null;
    }
    String name = call.name.replace("$default", "");
    if (!call.owner.equals("kotlin/collections/ArraysKt")) {
      return call.owner.equals("kotlin/text/StringsKt") && TO_TEXT.contains(name)
          ? Use.READS
          : null;
    } else if (ON_RANGES.contains(name)) {
      return Use.CHANGES_OR_COPIES_RANGE;
    } else if (ON_LENGTHS.contains(name)) {
      return Use.NO_ELEMENTS;
    }
    return KEEPERS.contains(name) ? Use.KEEPS : Use.READS;
  }
}
