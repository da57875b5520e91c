package dev.opaline.examples.reservations;

import dev.opaline.examples.Arguments;
import dev.opaline.examples.Example;
import dev.opaline.examples.Workers;
import dev.opaline.stm.Stats;
import dev.opaline.stm.Stm;
import dev.opaline.stm.collections.TSortedMap;
import java.io.PrintStream;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.IntStream;

/** Clerks book and cancel at a {@link BoxOffice}, while an auditor checks its books. */
public final class ReservationsExample implements Example {
  public static final String USAGE =
      """
      [--threads N] [--requests N]

        --threads N    clerks that serve guests at once (default: 4)
        --requests N   how many bookings and cancellations each makes (default: 250000)
      """;

  private static final int SEATS = 200;
  private static final int WAITING_ROOM = 10;

  /** About half of them want a seat at any time, so the show is sometimes sold out. */
  private static final List<String> GUESTS =
      IntStream.range(0, 2 * SEATS).mapToObj(i -> "guest " + i).toList();

  @Override
  public void run(List<String> args, PrintStream out, PrintStream err) throws InterruptedException {
    var arguments = new Arguments(args, Set.of("--threads", "--requests"), Set.of());
    arguments.operands(0);
    int clerks = arguments.count("--threads", 1_024).orElse(4);
    int requests = arguments.count("--requests", 100_000_000).orElse(250_000);

    BoxOffice office = new BoxOffice(SEATS, WAITING_ROOM);
    Map<String, Long> tally = new TSortedMap<>();
    CountDownLatch working = new CountDownLatch(clerks);
    Workers.Task clerk =
        () -> {
          try {
            serve(office, requests).forEach((what, count) -> tally.merge(what, count, Long::sum));
          } finally {
            working.countDown();
          }
        };
    Workers.Task auditor =
        () -> {
          do {
            office.audit();
            tally.merge("audits passed", 1L, Long::sum);
          } while (working.getCount() > 0);
        };
    List<Workers.Task> people = new ArrayList<>(Collections.nCopies(clerks, clerk));
    people.add(auditor);

    out.printf("Seats: %d, guests: %d, clerks: %d%n%n", SEATS, GUESTS.size(), clerks);
    Stats before = Stm.stats();
    Workers.runAll(people);
    tally.put("conflicts", Stm.stats().minus(before).conflicts());
    tally.forEach((what, count) -> out.printf("%-15s %,10d%n", what + ":", count));
    BoxOffice.Audit last = office.audit();
    out.printf(
        "%nchecked: %d seats booked + %d free = %d; %d waiting%n",
        last.booked(), last.free(), SEATS, last.waiting());
  }

  private static Map<String, Long> serve(BoxOffice office, int requests) {
    Map<String, Long> counts = new HashMap<>();
    var random = ThreadLocalRandom.current();
    for (int i = 0; i < requests; i++) {
      String guest = GUESTS.get(random.nextInt(GUESTS.size()));
      String what;
      if (random.nextBoolean()) {
        what = office.book(guest).name().toLowerCase(Locale.ROOT).replace('_', ' ');
      } else {
        what = office.cancel(guest) ? "moved up" : "cancelled";
      }
      counts.merge(what, 1L, Long::sum);
    }
    return counts;
  }
}
