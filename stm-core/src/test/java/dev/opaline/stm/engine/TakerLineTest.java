package dev.opaline.stm.engine;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;

class TakerLineTest {
  @Test
  void itServesBySeniorityEveryoneWhoseShareIsLeft() {
    Random random = new Random(1);
    TakerLine line = new TakerLine(this);
    List<Taker> expected = new ArrayList<>();
    for (int step = 0; step < 20_000; step++) {
      int choice = random.nextInt(10);
      if (choice < 6) {
        Taker taker = new Taker(1 + random.nextInt(5), random.nextLong(), () -> {});
        line.add(taker);
        expected.add(taker);
        expected.sort(Comparator.comparingLong(each -> each.seniority));
      } else if (choice < 7 && !expected.isEmpty()) {
        line.remove(expected.remove(random.nextInt(expected.size())));
      } else {
        line.allotted = random.nextInt(3);
        long count = random.nextInt(14);
        List<Taker> due = new ArrayList<>();
        long left = count - line.allotted;
        for (Taker taker : expected) {
          if (taker.share <= left) {
            left -= taker.share;
            due.add(taker);
          }
        }
        expected.removeAll(due);
        assertThat(
                Stream.iterate(line.allot(count, null), each -> each != null, each -> each.next)
                    .toList())
            .isEqualTo(due);
        assertThat(line.allotted).isEqualTo(count - left);
      }
      assertThat(line.isEmpty()).isEqualTo(expected.isEmpty());
    }
  }
}
