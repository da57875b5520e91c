package dev.opaline.stm.engine;

/**
 * Finds a redo log's entry for a slot. Each bucket is a chain through {@link Write#olderSlot},
 * newest first, and neighbouring elements of an array fall into neighbouring buckets.
 *
 * <p>A link is an entry's position plus one, or 0 at the end of a chain.
 */
final class SlotIndex {
  private static final int[] NONE = {0};
  private static final int SMALLEST = 64;

  /** At most a quarter full, and all zero unless in use. */
  private int[] heads = NONE;

  /** The other index is empty, and will not be used again. */
  void takeRoomOf(SlotIndex worn) {
    heads = worn.heads;
  }

  /** The link to the slot's entry, or 0 if it has none; {@code hash} is that of the cell. */
  int find(Write[] entries, Cell cell, int hash, int slot) {
    int[] all = heads;
    int link = all[(hash + slot) & (all.length - 1)];
    while (link != 0) {
      Write write = entries[link - 1];
      if (write.cell == cell && write.index == slot) {
        break;
      }
      link = write.olderSlot;
    }
    return link;
  }

  /** False only if no entry has this sum of its cell's hash code and its index. */
  boolean mayHave(int slotHash) {
    int[] all = heads;
    return all[slotHash & (all.length - 1)] != 0;
  }

  /** Makes room for one more entry. */
  void reserve(Write[] entries, int size) {
    if (size >= heads.length >> 2) {
      grow(entries, size);
    }
  }

  private void grow(Write[] entries, int size) {
    int[] larger = new int[Math.max(SMALLEST, Math.multiplyExact(Integer.highestOneBit(size), 8))];
    for (int i = 0; i < size; i++) {
      Write write = entries[i];
      if (write.isSlot) {
        int bucket = write.slotHash & (larger.length - 1);
        write.olderSlot = larger[bucket];
        larger[bucket] = i + 1;
      }
    }
    heads = larger;
  }

  /** Lists the log's newest entry, after {@link #reserve}. */
  void add(Write write, int link, int slotHash) {
    int[] all = heads;
    int bucket = slotHash & (all.length - 1);
    write.isSlot = true;
    write.slotHash = slotHash;
    write.olderSlot = all[bucket];
    all[bucket] = link;
  }

  /** Forgets the entries from position {@code from} on. */
  void truncate(Write[] entries, int from, int size) {
    int[] all = heads;
    for (int i = size - 1; i >= from; i--) {
      Write write = entries[i];
      if (write.isSlot) {
        all[write.slotHash & (all.length - 1)] = write.olderSlot;
        write.isSlot = false;
        write.slots = null;
        write.target = null;
      }
    }
  }

  /** For a log that gives up its entries. */
  void drop() {
    heads = NONE;
  }
}
