package dev.opaline.benchmarks.programs;

import static java.util.Objects.requireNonNull;

import dev.opaline.benchmarks.programs.Toolkit.Table;
import java.util.List;
import java.util.SplittableRandom;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * Books cars, flights and rooms. Four requests in five look at eight offers of one kind and reserve
 * the cheapest that is free; the fifth cancels all that a customer has booked.
 */
final class Travel<T> implements Program {
  private static final int PLACES = 20;
  private static final int LOOKS = 8;

  private record Offer(int price, int free) {}

  private record Booking(int kind, int offer, @Nullable Booking earlier) {}

  private final Toolkit<T> toolkit;
  private final Keys offerKeys;
  private final Keys customerKeys;
  private final List<Table<T, Offer>> kinds;
  private final Table<T, Booking> customers;

  Travel(Toolkit<T> toolkit, int entries, boolean hasStringKeys) {
    this.toolkit = toolkit;
    offerKeys = new Keys("offer-", entries / 4, hasStringKeys);
    customerKeys = new Keys("customer-", entries / 4, hasStringKeys);
    kinds = Stream.generate(() -> toolkit.<Offer>newTable(offerKeys)).limit(3).toList();
    customers = toolkit.newTable(customerKeys);
    var random = new SplittableRandom(1);
    for (var offers : kinds) {
      for (Object key : offerKeys.copies()) {
        Offer offer = new Offer(50 + random.nextInt(500), PLACES);
        toolkit.atomic(
            tx -> {
              offers.put(tx, key, offer);
              return offer;
            });
      }
    }
  }

  @Override
  public int serve(SplittableRandom random) {
    Object customer = customerKeys.of(random.nextInt(customerKeys.count()));
    if (random.nextInt(5) == 0) {
      return toolkit.atomic(tx -> cancel(tx, customer));
    }
    int kind = random.nextInt(kinds.size());
    int first = random.nextInt(offerKeys.count());
    int stride = 1 + random.nextInt(offerKeys.count() / LOOKS - 1);
    return toolkit.atomic(tx -> reserve(tx, customer, kind, first, stride));
  }

  private int reserve(T tx, Object customer, int kind, int first, int stride) {
    var offers = kinds.get(kind);
    Offer best = null;
    int bestId = 0;
    for (int i = 0; i < LOOKS; i++) {
      int id = (first + i * stride) % offerKeys.count();
      Offer offer = requireNonNull(offers.get(tx, offerKeys.of(id)));
      if (offer.free > 0 && (best == null || offer.price < best.price)) {
        best = offer;
        bestId = id;
      }
    }
    if (best == null) {
      return 0;
    }
    offers.put(tx, offerKeys.of(bestId), new Offer(best.price, best.free - 1));
    customers.put(tx, customer, new Booking(kind, bestId, customers.get(tx, customer)));
    return 1;
  }

  private int cancel(T tx, Object customer) {
    int cancelled = 0;
    for (Booking each = customers.remove(tx, customer); each != null; each = each.earlier) {
      var offers = kinds.get(each.kind);
      Object key = offerKeys.of(each.offer);
      Offer offer = requireNonNull(offers.get(tx, key));
      offers.put(tx, key, new Offer(offer.price, offer.free + 1));
      cancelled++;
    }
    return cancelled;
  }

  /** Once everything is cancelled, every place is free again. */
  @Override
  public void check() {
    for (int i = 0; i < customerKeys.count(); i++) {
      Object customer = customerKeys.of(i);
      toolkit.atomic(tx -> cancel(tx, customer));
    }
    for (var offers : kinds) {
      for (int i = 0; i < offerKeys.count(); i++) {
        Object id = offerKeys.of(i);
        int free = toolkit.readOnly(tx -> requireNonNull(offers.get(tx, id)).free);
        Program.expect(PLACES, free, "The number of free places of offer " + id);
      }
    }
  }
}
