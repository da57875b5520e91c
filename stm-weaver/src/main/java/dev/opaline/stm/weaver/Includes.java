package dev.opaline.stm.weaver;

import java.util.Arrays;
import java.util.List;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.stream.Collectors;

/** Which classes count as {@code @Transactional} without the annotation. */
final class Includes implements Predicate<String> {
  private static final Pattern VALID =
      Pattern.compile("[\\p{javaJavaIdentifierPart}*]+(\\.[\\p{javaJavaIdentifierPart}*]+)*");

  /** The library and what it runs on, which a wide pattern must not catch. */
  private static final List<String> NEVER =
      List.of("dev/opaline/stm/", "org/agrona/", "org/jctools/");

  private final List<Pattern> patterns;

  /** In a class name, {@code *} stands for any characters. Nested classes go with theirs. */
  Includes(List<String> globs) {
    patterns = globs.stream().map(String::strip).map(Includes::compile).toList();
  }

  private static Pattern compile(String glob) {
    if (!VALID.matcher(glob).matches()) {
      throw new IllegalArgumentException(
          "'"
              + glob
              + "' is no pattern to include; give a class name such as com.acme.Cart, or com.acme.*");
    }
    return Pattern.compile(
        Arrays.stream(glob.replace('.', '/').split("\\*", -1))
            .map(Pattern::quote)
            .collect(Collectors.joining(".*", "", "(\\$.*)?")));
  }

  @Override
  public boolean test(String internalName) {
    return patterns.stream().anyMatch(pattern -> pattern.matcher(internalName).matches())
        && NEVER.stream().noneMatch(internalName::startsWith);
  }
}
