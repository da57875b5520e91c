package dev.opaline.stm.weaver;

import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;
import org.objectweb.asm.tree.MethodInsnNode;

/** What the weaver knows of the functions on arrays in Kotlin's library, which is not woven. */
final class KotlinCalls {
  /** Tells stm-core that a call site's name is that of one of these. */
  static final String PREFIX = "kotlin$";

  /** What is done about the arrays that a function is given. */
  enum Use {
    /** It uses no element. */
    NONE,
    /** It only reads, and gets a copy. */
    COPY,
    /** stm-core makes the call: it writes, or reads only a part, or reads arrays within arrays. */
    LINK,
    /** It keeps the array, and is refused one that the block has changed. */
    LEND
  }

  private static final Pattern LINKED =
      Pattern.compile(
          "copyInto|fill|reverse|shuffle|sort(Descending|With)?"
              + "|binarySearch|copyOfRange|(first|last)(OrNull)?|getOrNull");

  private static final Pattern MAKERS =
      Pattern.compile(
          "kotlin/(collections/(Arrays|Collections)|text/Strings|io/(Files|ByteStreams))Kt");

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
    if (call.owner.startsWith("kotlin/jvm/internal/ArrayIterator")) {
      return Use.LEND;
    } else if (!call.owner.equals("kotlin/collections/ArraysKt")) {
      return call.owner.equals("kotlin/text/StringsKt") && TO_TEXT.contains(name) ? Use.COPY : null;
    } else if (LINKED.matcher(name).matches() || isDeep(call)) {
      return Use.LINK;
    } else if (ON_LENGTHS.contains(name)) {
      return Use.NONE;
    }
    return KEEPERS.contains(name) ? Use.LEND : Use.COPY;
  }

  /** For one that has a {@link Use}: whether it reads the arrays within an array. */
  static boolean isDeep(MethodInsnNode call) {
    return call.name.startsWith("contentDeep") || call.name.equals("flatten");
  }

  /** Whether the result is an array that is new, or else empty. */
  static boolean makesArray(Hierarchy classes, MethodInsnNode call) {
    return call.desc.contains(")[")
        && MAKERS.matcher(call.owner).matches()
        && !call.name.startsWith("copyInto")
        && !KEEPERS.contains(call.name)
        && !classes.hasState(call.owner);
  }
}
