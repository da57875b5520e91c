package dev.opaline.stm.weaver;

import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;
import java.util.function.Predicate;
import java.util.regex.Pattern;

/** Which classes count as {@code @Transactional} without the annotation. */
final class Includes implements Predicate<String> {
  private static final String VALID =
      "[\\p{javaJavaIdentifierPart}*]+(\\.[\\p{javaJavaIdentifierPart}*]+)*";

  /** The JDK, the library and what it runs on, which a wide pattern must not catch. */
  private static final List<String> NEVER = List.of("java/", "jdk/", Names.LIBRARY, "org/jctools/");

  private final Map<String, Pattern> patterns = new LinkedHashMap<>();
  private final Set<String> matched = ConcurrentHashMap.newKeySet();

  /** In a class name, {@code *} stands for any characters. Nested classes go with theirs. */
  Includes(List<String> globs) {
    for (String glob : globs) {
      patterns.put(glob.strip(), compile(glob.strip()));
    }
  }

  private static Pattern compile(String glob) {
    if (!glob.matches(VALID)) {
      throw new IllegalArgumentException(
          "'"
              + glob
              + "' is no pattern to include; give a class name such as com.acme.Cart, or com.acme.*");
    }
    return Pattern.compile(
        glob.replace('.', '/').replace("$", "\\$").replace("*", ".*") + "(\\$.*)?");
  }

  @Override
  public boolean test(String internalName) {
    return meet(internalName);
  }

  /** Notes the patterns that match the class, and says whether any does. */
  boolean meet(String internalName) {
    boolean any = false;
    for (Map.Entry<String, Pattern> each : patterns.entrySet()) {
      if (each.getValue().matcher(internalName).matches() && !isOutOfReach(internalName)) {
        matched.add(each.getKey());
        any = true;
      }
    }
    return any;
  }

  private static boolean isOutOfReach(String name) {
    for (String prefix : NEVER) {
      if (name.startsWith(prefix)) {
        return true;
      }
    }
    return Hierarchy.isOfJdk(name);
  }

  /**
   * A warning for each pattern that has matched no class so far: those that never can, or else the
   * others.
   */
  List<String> warnings(boolean hopeless) {
    List<String> warnings = new ArrayList<>();
    for (String glob : patterns.keySet()) {
      if (!matched.contains(glob) && isOutOfReach(glob.replace('.', '/')) == hopeless) {
        warnings.add(
            "the pattern '"
                + glob
                + "' includes nothing, since "
                + (hopeless
                    ? "the classes of the JDK and of Opaline cannot be woven; use the collections of stm-collections"
                    : "the weaver has met no class of that name"));
      }
    }
    return warnings;
  }
}
