package dev.opaline.benchmarks.programs;

import static java.util.Objects.requireNonNull;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.Function;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;
import org.openjdk.jmh.annotations.CompilerControl;

/**
 * TL2 and a hash table with no feature at all, to show what a program would cost if features were
 * free. A table's keys are fixed, a block has a bounded number of accesses, and nothing nests,
 * waits or resizes. Like Opaline, it finds the attempt from the thread at each access.
 */
final class Yardstick implements Toolkit<Object> {
  private static final long LOCKED = 1L << 62;
  private static final int MOST_ACCESSES = 256;
  private static final int PLACES = 4096;

  @SuppressWarnings("StaticAssignmentOfThrowable") // its stack trace is never shown
  private static final Error CONFLICT = new Error("conflict");

  private static final AtomicLong CLOCK = new AtomicLong();
  private static final @Nullable Attempt[] ATTEMPTS = new Attempt[PLACES];
  private static final VarHandle WORD = field("word", long.class);
  private static final VarHandle VALUE = field("value", Object.class);

  private static VarHandle field(String name, Class<?> type) {
    try {
      return MethodHandles.lookup().findVarHandle(Cell.class, name, type);
    } catch (ReflectiveOperationException e) {
      throw new LinkageError(name, e);
    }
  }

  private static final class Cell {
    final Object key;
    final int hash;
    final @Nullable Cell next;
    volatile long word;

    /** Null stands for an absent key. */
    @SuppressWarnings("unused") // through VALUE
    @Nullable Object value;

    Cell(Object key, int hash, @Nullable Cell next) {
      this.key = key;
      this.hash = hash;
      this.next = next;
    }
  }

  @SuppressWarnings("NullAway.Init") // the first begin makes the arrays
  private static final class Attempt {
    final long thread = threadId();
    long readVersion;
    int readCount;
    int writeCount;
    int age;
    Cell[] reads;
    Cell[] writes;
    @Nullable Object[] values;

    void begin() {
      if ((age++ & 1023) == 0) { // young arrays spare each store the fence in G1's barrier
        reads = new Cell[MOST_ACCESSES];
        writes = new Cell[MOST_ACCESSES];
        values = new Object[MOST_ACCESSES];
      }
      readCount = writeCount = 0;
      readVersion = CLOCK.get();
    }

    int written(Cell cell) {
      int i = writeCount - 1;
      while (i >= 0 && writes[i] != cell) {
        i--;
      }
      return i;
    }

    @Nullable Object read(Cell cell) {
      int own = written(cell);
      if (own >= 0) {
        return values[own];
      }
      long word = cell.word;
      Object value = VALUE.getAcquire(cell);
      if (word > readVersion || cell.word != word) {
        throw CONFLICT;
      }
      reads[readCount++] = cell;
      return value;
    }

    void write(Cell cell, @Nullable Object value) {
      int own = written(cell);
      if (own < 0) {
        own = writeCount++;
        writes[own] = cell;
      }
      values[own] = value;
    }

    boolean commit() {
      if (writeCount == 0) {
        return true;
      }
      int locked = 0;
      for (; locked < writeCount; locked++) {
        long word = writes[locked].word;
        if (word > readVersion || !WORD.compareAndSet(writes[locked], word, word | LOCKED)) {
          break;
        }
      }
      long version = locked == writeCount ? CLOCK.incrementAndGet() : 0;
      boolean valid = version != 0;
      for (int i = 0; valid && version != readVersion + 1 && i < readCount; i++) {
        valid = reads[i].word <= readVersion || written(reads[i]) >= 0;
      }
      for (int i = 0; i < locked; i++) {
        if (valid) {
          VALUE.setRelease(writes[i], values[i]);
        }
        WORD.setRelease(writes[i], valid ? version : writes[i].word & ~LOCKED);
      }
      return valid;
    }
  }

  @SuppressWarnings("deprecation") // threadId() needs Java 19
  private static long threadId() {
    return Thread.currentThread().getId();
  }

  private static Attempt attempt() {
    long thread = threadId();
    int place = (int) thread & (PLACES - 1);
    Attempt known = ATTEMPTS[place];
    if (known == null || known.thread != thread) {
      known = new Attempt();
      ATTEMPTS[place] = known;
    }
    return known;
  }

  @Override
  public <R> R atomic(Function<Object, R> block) {
    return run(() -> block.apply(this));
  }

  /** A real program has too many blocks for this to be inlined into each. */
  @CompilerControl(CompilerControl.Mode.DONT_INLINE)
  private static <R> R run(Supplier<R> block) {
    for (Attempt attempt = attempt(); ; ) {
      try {
        attempt.begin();
        R result = block.get();
        if (attempt.commit()) {
          return result;
        }
      } catch (Error e) {
        if (!e.equals(CONFLICT)) {
          throw e;
        }
      }
    }
  }

  @Override
  public <V> Table<Object, V> newTable(Keys keys) {
    return new FixedTable<>(keys);
  }

  private static final class FixedTable<V> implements Table<Object, V> {
    private final @Nullable Cell[] buckets;

    FixedTable(Keys keys) {
      buckets = new Cell[Integer.highestOneBit(2 * keys.count())];
      for (Object key : keys.copies()) {
        int hash = hash(key);
        int index = hash & (buckets.length - 1);
        buckets[index] = new Cell(key, hash, buckets[index]);
      }
    }

    private static int hash(Object key) {
      int hash = key.hashCode();
      return hash ^ (hash >>> 16);
    }

    private Cell find(Object key) {
      int hash = hash(key);
      Cell cell = requireNonNull(buckets[hash & (buckets.length - 1)]);
      while (cell.hash != hash || (cell.key != key && !key.equals(cell.key))) {
        cell = requireNonNull(cell.next);
      }
      return cell;
    }

    @Override
    @SuppressWarnings("unchecked") // only put stores values
    public @Nullable V get(Object tx, Object key) {
      return (V) attempt().read(find(key));
    }

    @Override
    public void put(Object tx, Object key, V value) {
      attempt().write(find(key), value);
    }

    @Override
    public @Nullable V remove(Object tx, Object key) {
      V old = get(tx, key);
      if (old != null) {
        attempt().write(find(key), null);
      }
      return old;
    }
  }

  @Override
  public <V> Ranking<Object, V> newRanking() {
    throw new UnsupportedOperationException("The yardstick has no sorted map");
  }

  @Override
  public <E> Fifo<Object, E> newFifo() {
    throw new UnsupportedOperationException("The yardstick has no queue");
  }
}
