package dev.opaline.benchmarks.programs;

import static java.util.Objects.requireNonNull;

import dev.opaline.benchmarks.programs.Toolkit.Table;
import java.util.List;
import java.util.SplittableRandom;
import org.jspecify.annotations.Nullable;

/**
 * Books cars, flights and rooms. Four requests in five look at eight offers of one kind and reserve
 * the cheapest that is free; the fifth cancels all that a customer has booked.
 */
final class Travel<T> implements Program {
  private static final int OFFERS = 4_096;
  private static final int CUSTOMERS = 4_096;
  private static final int PLACES = 20;
  private static final int LOOKS = 8;

  private record Offer(int price, int free) {}

  private record Booking(int kind, int offer, @Nullable Booking earlier) {}

  private final Toolkit<T> toolkit;
  private final List<Table<T, Integer, Offer>> kinds;
  private final Table<T, Integer, Booking> customers;

  Travel(Toolkit<T> toolkit) {
    this.toolkit = toolkit;
    kinds = List.of(toolkit.newTable(), toolkit.newTable(), toolkit.newTable());
    customers = toolkit.newTable();
    var random = new SplittableRandom(1);
    for (var offers : kinds) {
      for (int i = 0; i < OFFERS; i++) {
        Integer id = i;
        Offer offer = new Offer(50 + random.nextInt(500), PLACES);
        toolkit.atomic(
            tx -> {
              offers.put(tx, id, offer);
              return offer;
            });
      }
    }
  }

  @Override
  public int serve(SplittableRandom random) {
    Integer customer = random.nextInt(CUSTOMERS);
    if (random.nextInt(5) == 0) {
      return toolkit.atomic(tx -> cancel(tx, customer));
    }
    int kind = random.nextInt(kinds.size());
    int first = random.nextInt(OFFERS);
    int stride = 1 + random.nextInt(OFFERS / LOOKS - 1);
    return toolkit.atomic(tx -> reserve(tx, customer, kind, first, stride));
  }

  private int reserve(T tx, Integer customer, int kind, int first, int stride) {
    var offers = kinds.get(kind);
    Offer best = null;
    int bestId = 0;
    for (int i = 0; i < LOOKS; i++) {
      int id = (first + i * stride) % OFFERS;
      Offer offer = requireNonNull(offers.get(tx, id));
      if (offer.free > 0 && (best == null || offer.price < best.price)) {
        best = offer;
        bestId = id;
      }
    }
    if (best == null) {
      return 0;
    }
    offers.put(tx, bestId, new Offer(best.price, best.free - 1));
    customers.put(tx, customer, new Booking(kind, bestId, customers.get(tx, customer)));
    return 1;
  }

  private int cancel(T tx, Integer customer) {
    int cancelled = 0;
    for (Booking each = customers.remove(tx, customer); each != null; each = each.earlier) {
      var offers = kinds.get(each.kind);
      Offer offer = requireNonNull(offers.get(tx, each.offer));
      offers.put(tx, each.offer, new Offer(offer.price, offer.free + 1));
      cancelled++;
    }
    return cancelled;
  }

  /** Once everything is cancelled, every place is free again. */
  @Override
  public void check() {
    for (int i = 0; i < CUSTOMERS; i++) {
      Integer customer = i;
      toolkit.atomic(tx -> cancel(tx, customer));
    }
    for (var offers : kinds) {
      for (int i = 0; i < OFFERS; i++) {
        Integer id = i;
        int free = toolkit.readOnly(tx -> requireNonNull(offers.get(tx, id)).free);
        Program.expect(PLACES, free, "The number of free places of offer " + id);
      }
    }
  }
}
