package dev.opaline.stm.woven;

import dev.opaline.stm.agrona.BitUtil;
import dev.opaline.stm.engine.ObjectCell;
import dev.opaline.stm.engine.ObjectCell.Weak;
import java.lang.invoke.VarHandle;
import java.lang.ref.ReferenceQueue;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The cells of arrays, which have no field to keep one in. An array has the same cell for as long
 * as it lives, and the table keeps no array alive.
 *
 * <p>The JDK has no map that is concurrent, weak and by identity, and a look-up here allocates
 * nothing. A segment's table is open-addressed, and a place in it is filled only once. So readers
 * take no lock, and look again under it if they miss.
 */
final class WeakCells {
  private static final int SEGMENT_BITS = 4;
  private static final int SEGMENTS = 1 << SEGMENT_BITS;
  private static final int SMALLEST = 16;

  /** So many arrays have one among them that tells when it has been collected. */
  private static final int SAMPLE = 8;

  private static final WeakCells[] ALL =
      Stream.generate(WeakCells::new).limit(SEGMENTS).toArray(WeakCells[]::new);

  private final ReferenceQueue<Object> collected = new ReferenceQueue<>();

  /** At most half full. */
  private volatile @Nullable Weak[] table = new Weak[SMALLEST];

  private int size;

  /** About how many of the arrays have been collected. */
  private int gone;

  private WeakCells() {}

  static ObjectCell of(Object subject) {
    int hash = System.identityHashCode(subject);
    WeakCells segment = ALL[hash & (SEGMENTS - 1)];
    Weak key = segment.find(subject, hash >>> SEGMENT_BITS);
    return (key != null ? key : segment.add(subject, hash >>> SEGMENT_BITS)).cell;
  }

  /** It may miss a cell that another thread is just adding. */
  static @Nullable ObjectCell ifAny(Object subject) {
    int hash = System.identityHashCode(subject);
    Weak key = ALL[hash & (SEGMENTS - 1)].find(subject, hash >>> SEGMENT_BITS);
    return key == null ? null : key.cell;
  }

  private @Nullable Weak find(Object subject, int hash) {
    @Nullable Weak[] keys = table;
    for (int i = hash; ; i++) {
      Weak key = keys[i & (keys.length - 1)];
      if (key == null || (key.hash == hash && key.get() == subject)) {
        return key;
      }
    }
  }

  private synchronized Weak add(Object subject, int hash) {
    Weak key = find(subject, hash);
    if (key == null) {
      tidy();
      key = new Weak(subject, hash, size % SAMPLE == 0 ? collected : null);
      VarHandle.releaseFence();
      insert(table, key);
      size++;
    }
    return key;
  }

  private static void insert(@Nullable Weak[] keys, Weak key) {
    int i = key.hash;
    while (keys[i & (keys.length - 1)] != null) {
      i++;
    }
    keys[i & (keys.length - 1)] = key;
  }

  /**
   * Builds the table anew once it is full, or once half of that many arrays have been collected.
   */
  private void tidy() {
    while (collected.poll() != null) {
      gone += SAMPLE;
    }
    @Nullable Weak[] old = table;
    if (size < old.length / 2 && gone < old.length / 4) {
      return;
    }
    Weak[] live = new Weak[size];
    int count = 0;
    for (Weak key : old) {
      if (key != null && !key.refersTo(null)) {
        live[count++] = key;
      }
    }
    @Nullable Weak[] fresh =
        new Weak[BitUtil.findNextPositivePowerOfTwo(Math.max(SMALLEST, 4 * count))];
    for (int i = 0; i < count; i++) {
      insert(fresh, live[i]);
    }
    table = fresh;
    size = count;
    gone = 0;
  }
}
