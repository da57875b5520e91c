package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.engine.Transaction;
import java.time.Instant;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Predicate;

/** A tree of postings, by their attributes and then by their age. */
final class SortedPostings extends LatePostings {
  private static final Comparator<Object> ORDER = (a, b) -> compare((Posting) a, (Posting) b);

  private final AtomicLong made = new AtomicLong();

  /** Blocks that capture queue up here, where they would otherwise deadlock over a page. */
  private final RefCell gate;

  private Tree tree;

  private static final class Sorted extends Posting implements Page.Ranked {
    private final long rank;

    Sorted(CellGroup group, long birth, Object key, Object value, Object attribute, long age) {
      super(group, birth, key, value, attribute, age);
      rank = rankOf(attribute);
    }

    @Override
    public long rank() {
      return rank;
    }
  }

  /** It only saves comparisons, for the usual attributes. */
  private static long rankOf(Object attribute) {
    if (attribute instanceof Instant time) {
      // Microseconds, which reach far enough; any further instant has the rank of the last.
      long limit = Long.MAX_VALUE / 1_000_000 - 1;
      long seconds = time.getEpochSecond();
      return Math.abs(seconds) < limit
          ? seconds * 1_000_000 + time.getNano() / 1_000
          : Long.signum(seconds) * Long.MAX_VALUE;
    }
    return attribute instanceof Long || attribute instanceof Integer
        ? ((Number) attribute).longValue()
        : 0;
  }

  SortedPostings(CellGroup group) {
    super(group);
    gate = new CellGroup.Ref(group, null);
    tree = new Tree(group, ORDER, List.of());
  }

  private static int compare(Posting a, Posting b) {
    int sign = a == b ? 0 : Tree.NATURAL.compare(a.attribute, b.attribute);
    return sign != 0 ? sign : Long.compare(a.number, b.number);
  }

  @Override
  public void build(List<Posting> all) {
    tree = new Tree(group, ORDER, all.stream().sorted(ORDER).toList());
  }

  @Override
  public Posting newPosting(long birth, Object key, Object value, Object attribute) {
    Tree.NATURAL.compare(attribute, attribute); // refuses now what could not be compared later
    return new Sorted(group, birth, key, value, attribute, made.incrementAndGet());
  }

  @Override
  protected Cell gateOf(Transaction tx, Change change) {
    return gate;
  }

  @Override
  protected void make(Transaction tx, Change change) {
    tx.captureForUpdate(gate);
    Posting posting = change.posting();
    Position at = Position.descend(tx, tree, posting);
    if (change.adds()) {
      tree.insert(tx, at, posting, posting);
    } else { // a search misses it only if an attribute has been changed in place
      tree.removeAt(tx, at.index() >= 0 ? at : requireNonNull(tree.walkTo(tx, posting)));
    }
  }

  @Override
  public List<Posting> find(Transaction tx, Object attribute) {
    return between(tx, bound(attribute, 0), bound(attribute, Long.MAX_VALUE));
  }

  List<Posting> range(Transaction tx, Object from, Object to) {
    return between(tx, bound(from, 0), bound(to, 0));
  }

  /** It lies before or after all postings of the attribute. */
  private Posting bound(Object attribute, long number) {
    return new Sorted(group, 0, attribute, attribute, attribute, number);
  }

  private List<Posting> between(Transaction tx, Posting low, Posting high) {
    enter(tx, change -> compare(change.posting(), low) > 0 && compare(change.posting(), high) < 0);
    List<Posting> found = new ArrayList<>();
    for (Position at = Position.seek(tx, tree, low, true, false);
        at != null && ORDER.compare(at.key(), high) < 0;
        at = at.next(tx, false)) {
      found.add((Posting) at.key());
    }
    return found;
  }

  /** One posting, or none. */
  List<Posting> first(Transaction tx) {
    enter(tx, any -> true);
    Position at = Position.seek(tx, tree, null, true, false);
    return at == null ? List.of() : List.of((Posting) at.key());
  }

  private void enter(Transaction tx, Predicate<Change> couldSee) {
    if (tx.runsOnce()) {
      tx.captureForUpdate(gate); // unless it is read-only, it may go on to change the map
      tx.read(gate);
    }
    catchUp(tx, couldSee);
  }
}
