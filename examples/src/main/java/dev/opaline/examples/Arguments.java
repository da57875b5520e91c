package dev.opaline.examples;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Set;

/**
 * A command line of operands, flags, and options as {@code --name value} or {@code --name=value}.
 */
public final class Arguments {
  private final List<String> operands = new ArrayList<>();
  private final Map<String, String> values = new HashMap<>();

  /**
   * Parses {@code args}, in which {@code options} take a value and {@code flags} take none.
   *
   * @throws InputException for an option that is unknown, repeated or without its value
   */
  public Arguments(List<String> args, Set<String> options, Set<String> flags) {
    Deque<String> rest = new ArrayDeque<>(args);
    while (!rest.isEmpty()) {
      String word = rest.remove();
      if (!word.startsWith("-")) {
        operands.add(word);
      } else if (flags.contains(word)) {
        values.put(word, "");
      } else {
        String[] parts = word.split("=", 2);
        String name = parts[0];
        if (!options.contains(name)) {
          throw new InputException("unknown option " + word + "; --help lists the options");
        }
        String value = parts.length == 2 ? parts[1] : rest.poll();
        if (value == null || value.isEmpty() || value.startsWith("--")) {
          throw new InputException(name + " needs a value");
        }
        if (values.put(name, value) != null) {
          throw new InputException(name + " is given twice");
        }
      }
    }
  }

  /** Whether the user asks for the usage text. */
  public static boolean asksForHelp(List<String> args) {
    return args.contains("--help") || args.contains("-h");
  }

  /** Returns the words that belong to no option, of which there may be {@code most}. */
  public List<String> operands(int most) {
    if (operands.size() > most) {
      throw new InputException(
          "unexpected argument '" + operands.get(most) + "'; --help shows the usage");
    }
    return List.copyOf(operands);
  }

  public boolean has(String flag) {
    return values.containsKey(flag);
  }

  public Optional<String> value(String option) {
    return Optional.ofNullable(values.get(option));
  }

  /** Returns the option as a number from 1 to {@code most}. */
  public Optional<Integer> count(String option, int most) {
    return value(option).map(text -> parseCount(option, text, most));
  }

  /** Returns the comma-separated items of the option; none if it is absent. */
  public List<String> list(String option) {
    return value(option).map(text -> List.of(text.split(",", -1))).orElse(List.of());
  }

  /** Returns the comma-separated items of the option as numbers from 1 to {@code most}. */
  public List<Integer> counts(String option, int most) {
    return list(option).stream().map(text -> parseCount(option, text, most)).toList();
  }

  private static int parseCount(String option, String text, int most) {
    int count = text.matches("[0-9]{1,9}") ? Integer.parseInt(text) : 0;
    if (count < 1 || count > most) {
      throw new InputException(
          option + " takes a whole number from 1 to " + most + ", not '" + text + "'");
    }
    return count;
  }
}
