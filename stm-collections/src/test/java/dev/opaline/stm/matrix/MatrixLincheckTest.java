package dev.opaline.stm.matrix;

import static org.assertj.core.api.Assertions.assertThat;

import dev.opaline.stm.model.Scenarios;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Tag;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.api.condition.EnabledIfSystemProperty;

/**
 * Model checking of each lone call against each way of running a block that changes the object.
 *
 * <p>Lincheck tries every schedule with one switch of threads before any with two, and a call that
 * straddles the end of a block takes two. So in most races here the call begins while the block
 * stands open, and the block is never broken off: the one switch then puts the block's end between
 * two steps of the call.
 */
class MatrixLincheckTest {
  /** The calls that change several cells without an attempt, and blocks that capture them. */
  private static final String SHORTCUTS =
      "TQueue offer against (ESCALATED|LOCKING|IRREVOCABLE|WITH_CHANGE) clear"
          + "|(TQueue poll|TMap put of a new key|TMap remove) against LOCKING clear";

  private static final List<List<Race<?>>> ROWS = Race.rows();

  @Test
  void shortcutsAreLinearizableWhereverTheBlockEnds() {
    check(matching(SHORTCUTS), List.of(), 100);
  }

  @Test
  @Tag("slow")
  void everyCallIsLinearizableAgainstSomeBlocks() {
    List<Race<?>> share = oneOfEachRow(0);
    assertThat(share).extracting(race -> race.way).contains(Way.values());
    check(share, oneOfEachRow(4), 6);
  }

  /** The property is a regular expression for the names of the races; {@code .*} is all. */
  @Test
  @EnabledIfSystemProperty(named = "matrix.races", matches = ".+")
  @Timeout(value = 1, unit = TimeUnit.HOURS) // Lincheck limits each interleaving
  void chosenRacesAreLinearizable() {
    check(
        matching(System.getProperty("matrix.races")),
        List.of(),
        Integer.getInteger("matrix.interleavings", 6));
  }

  private static List<Race<?>> matching(String names) {
    Pattern pattern = Pattern.compile(names);
    return ROWS.stream()
        .flatMap(List::stream)
        .filter(race -> pattern.matcher(race.toString()).matches())
        .toList();
  }

  /** The stride is prime to every row's length, so all ways and changes come round. */
  private static List<Race<?>> oneOfEachRow(int offset) {
    return IntStream.range(0, ROWS.size())
        .<Race<?>>mapToObj(i -> ROWS.get(i).get((offset + 7 * i) % ROWS.get(i).size()))
        .toList();
  }

  /**
   * Checks all in one run.
   *
   * @param staged races whose call begins while the block stands open
   * @param free races whose threads may be switched anywhere
   */
  private static void check(List<Race<?>> staged, List<Race<?>> free, int interleavings) {
    assertThat(staged).as("races to check").isNotEmpty();
    Scenarios scenarios =
        new Scenarios(Parallel.class, "contents")
            .specifiedBy(Serial.class)
            .interleavings(interleavings)
            .unwatched(Race.class, "start")
            .unwatched(Run.class, "bodyBeforeMeeting", "contents")
            .unbroken(Run.class, "blockUntil")
            .unbroken(Meeting.class, "attend");
    staged.forEach(
        race -> scenarios.raceAfter("setUp", rehearsed(race), "openBlock", "callInOpenBlock"));
    free.forEach(race -> scenarios.raceAfter("setUp", rehearsed(race), "block", "call"));
    scenarios.check();
  }

  /**
   * Runs the race once, which loads its classes. Lincheck would take an exception for a result like
   * any other.
   */
  private static Race<?> rehearsed(Race<?> race) {
    Run<?> run = race.start();
    run.block();
    run.call();
    run.contents();
    return race;
  }
}
