package dev.opaline.stm.woven;

import dev.opaline.stm.agrona.BitUtil;
import dev.opaline.stm.engine.ObjectCell;
import java.lang.ref.ReferenceQueue;
import java.util.ArrayList;
import java.util.List;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The cells of arrays, which have no field to keep one in. An array has the same cell for as long
 * as it lives, and the table keeps no array alive.
 *
 * <p>The JDK has no map that is concurrent, weak and by identity, and a look-up here allocates
 * nothing. Chains are immutable, so readers take no lock, and look again under it if they miss.
 */
final class WeakCells {
  private static final int SEGMENTS = 16;
  private static final int SMALLEST = 16;
  private static final WeakCells[] ALL =
      Stream.generate(WeakCells::new).limit(SEGMENTS).toArray(WeakCells[]::new);

  private static final class Key extends ObjectCell.Weak {
    final int hash;

    Key(Object subject, int hash, ReferenceQueue<Object> queue) {
      super(subject, queue);
      this.hash = hash;
    }
  }

  private record Link(Key key, ObjectCell cell, @Nullable Link next) {}

  private final ReferenceQueue<Object> collected = new ReferenceQueue<>();
  private volatile @Nullable Link[] table = new Link[SMALLEST];
  private int size;
  private int gone;

  private WeakCells() {}

  static ObjectCell of(Object subject) {
    int hash = System.identityHashCode(subject);
    WeakCells segment = ALL[hash % SEGMENTS];
    ObjectCell cell = segment.find(subject, hash / SEGMENTS);
    return cell != null ? cell : segment.add(subject, hash / SEGMENTS);
  }

  /** It may miss a cell that another thread is just adding. */
  static @Nullable ObjectCell ifAny(Object subject) {
    int hash = System.identityHashCode(subject);
    return ALL[hash % SEGMENTS].find(subject, hash / SEGMENTS);
  }

  private @Nullable ObjectCell find(Object subject, int hash) {
    @Nullable Link[] links = table;
    for (Link link = links[hash & (links.length - 1)]; link != null; link = link.next) {
      if (link.key.hash == hash && link.key.refersTo(subject)) {
        return link.cell;
      }
    }
    return null;
  }

  private synchronized ObjectCell add(Object subject, int hash) {
    ObjectCell cell = find(subject, hash);
    if (cell == null) {
      tidy();
      Key key = new Key(subject, hash, collected);
      cell = new ObjectCell(key);
      insert(table, key, cell);
      size++;
    }
    return cell;
  }

  private static void insert(@Nullable Link[] links, Key key, ObjectCell cell) {
    int index = key.hash & (links.length - 1);
    links[index] = new Link(key, cell, links[index]);
  }

  /** Builds the table anew once it is full, or once a quarter of it has been collected. */
  private void tidy() {
    while (collected.poll() != null) {
      gone++;
    }
    if (size < table.length && gone < table.length / 4) {
      return;
    }
    List<Link> live = new ArrayList<>();
    for (Link first : table) {
      for (Link link = first; link != null; link = link.next) {
        if (!link.key.refersTo(null)) {
          live.add(link);
        }
      }
    }
    @Nullable Link[] fresh =
        new Link[BitUtil.findNextPositivePowerOfTwo(Math.max(SMALLEST, 2 * live.size()))];
    live.forEach(link -> insert(fresh, link.key, link.cell));
    table = fresh;
    size = live.size();
    gone = 0;
  }
}
