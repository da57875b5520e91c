package dev.opaline.benchmarks.woven;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class WovenProgramsTest {
  static List<String> names() {
    return Programs.NAMES;
  }

  private static long digest(String name, int threads, boolean woven) throws Exception {
    Program program = Programs.open(name, woven);
    try (Machine machine = new Machine(threads, woven)) {
      program.run(machine);
      program.run(machine);
    }
    return program.check();
  }

  @ParameterizedTest
  @MethodSource("names")
  void wovenProgramGivesThePlainResult(String name) throws Exception {
    long plain = digest(name, 1, false);
    assertThat(digest(name, 1, true)).isEqualTo(plain);
    long shared = digest(name, 4, true);
    if (!name.equals("reservations")) { // whose result depends on the order of requests
      assertThat(shared).isEqualTo(plain);
    }
  }
}
