package dev.opaline.examples.reservations;

import static dev.opaline.stm.Stm.await;
import static dev.opaline.stm.Stm.orElse;

import dev.opaline.examples.Arguments;
import dev.opaline.examples.Example;
import dev.opaline.examples.Workers;
import dev.opaline.stm.Stats;
import dev.opaline.stm.Stm;
import dev.opaline.stm.TClock;
import dev.opaline.stm.collections.TSortedMap;
import dev.opaline.stm.sync.TLatch;
import java.io.PrintStream;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ForkJoinPool;
import java.util.concurrent.ThreadLocalRandom;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;

/**
 * Clerks hold, pay and cancel at a {@link BoxOffice}. Meanwhile holds expire, a {@link SeatChart}
 * follows the changes, and an auditor checks the books.
 */
public final class ReservationsExample implements Example {
  public static final String USAGE =
      """
      [--threads N] [--requests N]

        --threads N    clerks that serve guests at once (default: 4)
        --requests N   how many holds, payments and cancellations each makes (default: 250000)
      """;

  private static final int SEATS = 200;
  private static final int WAITING_ROOM = 10;
  private static final Duration HOLD_TIME = Duration.ofMillis(5);
  private static final long SHOW_EVERY_MILLIS = 250;
  private static final int SEATS_SHOWN = 70;

  /** So many that the show is often sold out. */
  private static final List<String> GUESTS =
      IntStream.range(0, 2 * SEATS).mapToObj(i -> "guest " + i).toList();

  @Override
  public void run(List<String> args, PrintStream out, PrintStream err) throws InterruptedException {
    var arguments = new Arguments(args, Set.of("--threads", "--requests"), Set.of());
    arguments.operands(0);
    int clerks = arguments.count("--threads", 1_024).orElse(4);
    int requests = arguments.count("--requests", 100_000_000).orElse(250_000);

    BoxOffice office = new BoxOffice(TClock.system(), HOLD_TIME, SEATS, WAITING_ROOM);
    SeatChart chart = new SeatChart(ForkJoinPool.commonPool(), office.bookings);
    Map<String, Long> tally = new TSortedMap<>();
    TLatch working = new TLatch(clerks);
    Workers.Task clerk =
        () -> {
          try {
            serve(office, requests).forEach((what, count) -> tally.merge(what, count, Long::sum));
          } finally {
            working.countDown();
          }
        };
    Workers.Task expirer =
        () -> {
          while (working.getCount() > 0) {
            orElse(
                () -> await(working.getCount() == 0),
                () -> {
                  office.expireNext();
                  tally.merge("holds expired", 1L, Long::sum);
                });
          }
        };
    Workers.Task auditor =
        () -> {
          do {
            office.audit();
            tally.merge("audits passed", 1L, Long::sum);
          } while (working.getCount() > 0);
        };
    Workers.Task screen =
        () -> {
          while (!working.await(SHOW_EVERY_MILLIS, TimeUnit.MILLISECONDS)) {
            out.println(chart.draw(SEATS_SHOWN));
          }
        };
    List<Workers.Task> people = new ArrayList<>(Collections.nCopies(clerks, clerk));
    people.addAll(List.of(expirer, auditor, screen));

    out.printf("Seats: %d, guests: %d, clerks: %d%n", SEATS, GUESTS.size(), clerks);
    out.printf("The first %d seats, live (# paid, o held, . free):%n%n", SEATS_SHOWN);
    Stats before = Stm.stats();
    Workers.runAll(people);
    tally.put("conflicts", Stm.stats().minus(before).conflicts());
    tally.put("changes shown", chart.catchUp());
    out.printf("%s%n%n", chart.draw(SEATS_SHOWN));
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
      String what =
          switch (random.nextInt(4)) {
            case 0 -> office.cancel(guest) ? "moved up" : "cancelled";
            case 1 -> office.pay(guest) ? "paid" : "nothing to pay";
            default -> office.hold(guest).name().toLowerCase(Locale.ROOT).replace('_', ' ');
          };
      counts.merge(what, 1L, Long::sum);
    }
    return counts;
  }
}
