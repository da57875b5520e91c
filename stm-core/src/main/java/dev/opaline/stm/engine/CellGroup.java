package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import java.util.concurrent.atomic.AtomicLong;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** An object that is made of many cells, such as a collection. Its cells show under its name. */
public final class CellGroup {
  private static final AtomicLong MADE = new AtomicLong();

  private Object subject = this;
  private volatile @Nullable String name;

  /**
   * The cell that every operation reads or writes, if there is one. So a hold on it, or its owner,
   * covers all the others.
   */
  private @Nullable RefCell root;

  /** Stands for the right to change the group, among blocks that run once. */
  private volatile @Nullable Cell changeLock;

  /**
   * What must be told of each change, if anything. A writer looks here after it has read the root,
   * so a commit to the root stops all that have missed it. A lone write looks under its lock bit.
   */
  private volatile @Nullable Object tracker;

  public @Nullable Object tracker() {
    return tracker;
  }

  public void setTracker(@Nullable Object given) {
    tracker = given;
  }

  /** The object that users know. */
  public Object subject() {
    return subject;
  }

  /** Called as soon as the subject's constructor can. */
  public void setSubject(Object known) {
    subject = known;
  }

  public @Nullable String name() {
    return name;
  }

  public void setName(String given) {
    name = Arguments.present(given, "name");
  }

  public @Nullable RefCell root() {
    return root;
  }

  public RefCell newRoot(Object value) {
    RefCell made = new Ref(this, value);
    root = made;
    return made;
  }

  /**
   * Comes before a change that first reads what it then writes. Blocks that run once queue up here,
   * where they would otherwise deadlock over the upgrade. A thread that holds the root does not,
   * since one that waits for it may have the change lock.
   */
  public void beforeChange(Transaction tx) {
    if (tx.runsOnce()) {
      Cell cell = changeLock();
      if (!Captures.isGuardedHere(cell.root())) {
        tx.captureForUpdate(cell);
      }
    }
  }

  /**
   * Returns once no attempt can commit that had read the root before this call. Optimistic ones
   * fail, and those that capture are waited for, from beside the queue, so no later one is held up.
   * Called outside any block.
   *
   * @return false, having done nothing, if the calling thread has set such an attempt aside
   */
  public boolean outlastAttempts() {
    RefCell passed = requireNonNull(root);
    if (attemptsAt(passed).anyMatch(claim -> claim.thread == Thread.currentThread())) {
      return false;
    }
    new LoneWrite().renew(passed); // which changes no value, and so harms no capture
    for (Claim claim : attemptsAt(passed).toList()) {
      BlockRunner.get().throwIfDeadlock(Captures.awaitEndOf(claim, null, WaitLimit.FOREVER, false));
    }
    return true;
  }

  /** Like {@link #outlastAttempts}, but it returns false wherever that would wait. */
  public boolean tryOutlastAttempts() {
    RefCell passed = requireNonNull(root);
    new LoneWrite().renew(passed);
    return attemptsAt(passed).findAny().isEmpty();
  }

  private static Stream<Claim> attemptsAt(Cell cell) {
    CellQueue queue = CellQueue.ifAny(cell);
    return queue == null
        ? Stream.empty()
        : queue.grantedClaims().stream().filter(claim -> !claim.owner.isHold());
  }

  static boolean isChangeLock(Cell cell) {
    return cell instanceof Ref part && part.group.changeLock == cell;
  }

  private Cell changeLock() {
    Cell known = changeLock;
    return known != null ? known : makeChangeLock();
  }

  private synchronized Cell makeChangeLock() {
    if (changeLock == null) {
      changeLock = new Ref(this, null);
    }
    return changeLock;
  }

  /** A number that no other caller gets, for {@link Descriptor#remember}. */
  public static long newToken() {
    return MADE.incrementAndGet();
  }

  /** Reads the root of a group that keeps nothing there, unless the attempt has done so already. */
  public void enter(Transaction tx, long token) {
    if (!tx.remembers(token)) {
      tx.read(requireNonNull(root));
      tx.remember(token);
    }
  }

  private Cell rootOr(Cell part) {
    return root == null ? part : root;
  }

  /** A reference within a group. */
  public static class Ref extends RefCell implements Names.Part {
    private final CellGroup group;

    public Ref(CellGroup group, @Nullable Object value) {
      super(value);
      this.group = group;
    }

    /** See {@link Descriptor#birth}. */
    public Ref(CellGroup group, @Nullable Object value, long birth) {
      this(group, value);
      word = birth;
    }

    @Override
    final Cell root() {
      return group.rootOr(this);
    }

    @Override
    final boolean hasParts() {
      return group.root == this;
    }

    @Override
    public final Object subject() {
      return group.subject;
    }

    @Override
    public final @Nullable String name() {
      return group.name;
    }
  }

  /** A number within a group. */
  public static class Count extends LongCell implements Names.Part {
    private final CellGroup group;
    private final boolean sharesAdds;

    /** Holds the value; {@code sharesAdds} if blocks that only add to it are not to meet. */
    public Count(CellGroup group, long value, boolean sharesAdds) {
      super(value);
      this.group = group;
      this.sharesAdds = sharesAdds;
    }

    /** See {@link Descriptor#birth}. */
    public final Count bornAt(long birth) {
      word = birth;
      return this;
    }

    @Override
    final Cell root() {
      return group.rootOr(this);
    }

    @Override
    final boolean sharesAdds() {
      return sharesAdds;
    }

    @Override
    public final Object subject() {
      return group.subject;
    }

    @Override
    public final @Nullable String name() {
      return group.name;
    }
  }

  /** A number that changes all the time, padded so that two of them share no cache line. */
  @SuppressWarnings("unused") // the padding
  public static final class PaddedCount extends Count {
    private long p1, p2, p3, p4, p5, p6;
    private final @Nullable Cell firstOfSum;

    public PaddedCount(CellGroup group, long value, boolean sharesAdds) {
      super(group, value, sharesAdds);
      firstOfSum = null;
    }

    /** A further stripe of a sum. */
    PaddedCount(CellGroup group, Cell firstOfSum) {
      super(group, 0, true);
      this.firstOfSum = firstOfSum;
    }

    Cell firstOfSum() {
      return firstOfSum == null ? this : firstOfSum;
    }
  }
}
