package dev.opaline.examples;

import static org.assertj.core.api.Assertions.assertThat;

import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class ExamplesTest {
  @Test
  void listsTheExamplesWithoutArguments() throws Exception {
    Outcome outcome = Outcome.of();
    assertThat(outcome.status()).isZero();
    assertThat(outcome.out()).contains("  bank ", "  lee ");
  }

  @Test
  void showsTheUsageOfOneExample() throws Exception {
    Outcome outcome = Outcome.of("lee", "--help");
    assertThat(outcome.status()).isZero();
    assertThat(outcome.out()).startsWith("Usage: examples/run lee [BOARD]");
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      textBlock =
          """
          bnak                        | no example named 'bnak'
          bank extra                  | unexpected argument 'extra'
          bank --seconds 0            | --seconds takes a whole number from 1
          lee --fast                  | unknown option --fast
          lee --threads               | --threads needs a value
          lee --svg --threads 2       | --svg needs a value
          lee --threads two           | not 'two'
          lee --threads -1            | not '-1'
          lee --threads=99999999999   | from 1 to 1024
          lee --threads 1 --threads 2 | --threads is given twice
          lee a.txt b.txt             | unexpected argument 'b.txt'
          lee absent.txt              | cannot read absent.txt: no such file
          """)
  void refusesABadCommandLine(String line, String message) throws Exception {
    Outcome outcome = Outcome.of((Object[]) line.split(" "));
    assertThat(outcome.status()).isNotZero();
    assertThat(outcome.err()).contains(message);
    assertThat(outcome.out()).isEmpty();
  }
}
