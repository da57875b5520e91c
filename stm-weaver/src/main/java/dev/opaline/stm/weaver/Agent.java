package dev.opaline.stm.weaver;

import java.lang.instrument.Instrumentation;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Weaves classes as they load: {@code -javaagent:stm-agent.jar=include=com.acme.*,...}. */
final class Agent {
  private static final String INCLUDE = "include=";

  private Agent() {}

  /** Called by the JVM. Malformed options end it with status 2. */
  public static void premain(@Nullable String options, Instrumentation instrumentation) {
    try {
      Includes includes = parse(options);
      Transformer transformer = new Transformer(includes, instrumentation);
      includes.warnings(true).forEach(transformer);
      if (!includes.warnings(false).isEmpty()) {
        Runtime.getRuntime()
            .addShutdownHook(new Thread(() -> includes.warnings(false).forEach(transformer)));
      }
      instrumentation.addTransformer(transformer);
    } catch (IllegalArgumentException e) {
      System.err.println("Opaline agent: " + e.getMessage());
      System.exit(2); // an exception would make the JVM abort as if it had crashed
    }
  }

  private static Includes parse(@Nullable String options) {
    if (options == null || options.isEmpty()) {
      return new Includes(List.of());
    }
    if (!options.startsWith(INCLUDE)) {
      throw new IllegalArgumentException(
          "unknown option '" + options + "'; the only one is include=PATTERN,...");
    }
    return new Includes(List.of(options.substring(INCLUDE.length()).split(",", -1)));
  }
}
