package dev.opaline.stm.engine;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.agrona.BitUtil;
import java.util.Arrays;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The writes of an attempt, one entry a cell or slot. A short log is searched for a cell from end
 * to end; a longer one has an open-addressed index, which is built only when a cell is first looked
 * up. Until then a cell may have several entries, unless the log has slots. Those have a {@link
 * SlotIndex}.
 *
 * <p>Every method makes its calls and allocations before it changes anything, so a block may catch
 * a stack overflow or a full heap and carry on.
 */
final class RedoLog extends Padded {
  private static final Write[] NONE = {};
  private static final int[] NO_INDEX = {};

  /** Up to this many entries are searched without the index. */
  private static final int SHORT = 16;

  /** The same, where the log has grown by slots, whose cells are few as a rule. */
  private static final int SHORT_WITH_SLOTS = 64;

  /** A longer log is not kept for the next transaction. */
  private static final int RETAINED = 1024;

  /** Stands for any entry or none. It is relative, so no reader takes its value. */
  static final Write UNSURE = new Write();

  static {
    UNSURE.relative = true;
  }

  private Write[] entries = NONE;
  private int size;

  /**
   * Positions in {@link #entries}, plus one, below the upper bits of the cell's hash, so that a
   * probe seldom has to look at another entry. At most half full, and all zero unless in use.
   */
  private int[] index = NO_INDEX;

  private boolean indexed;

  /** Whether entries have been added without looking for earlier ones. */
  private boolean unmerged;

  /** Entries below this position are older than the innermost nested block. */
  private int floor;

  final UndoTrail trail = new UndoTrail();

  private final SlotIndex slotIndex = new SlotIndex();

  private boolean hasSlots;
  private boolean hasCellThatIsReadPlainly;

  /**
   * For each {@link PairCell} and {@link SlotCell} that has had an entry, the bit of its hash code
   * modulo 64.
   */
  private long marks;

  /** False only if the log is a plain list: short, with no slot, repeat, index or savepoint. */
  private boolean elaborate;

  /** Gives a new log the room that an empty one has, in new objects where references go. */
  void makeRoomLike(RedoLog worn) {
    entries = new Write[worn.entries.length];
    for (int i = 0; i < entries.length && worn.entries[i] != null; i++) {
      entries[i] = new Write();
    }
    index = worn.index;
    slotIndex.takeRoomOf(worn.slotIndex);
    trail.takeRoomOf(worn.trail);
  }

  int size() {
    return size;
  }

  Write get(int position) {
    return entries[position];
  }

  /** How many nested blocks are open. */
  int depth() {
    return elaborate ? trail.depth() : 0;
  }

  /** Only the first {@link #size} are in use. */
  Write[] entries() {
    return entries;
  }

  /** The cell's first entry. */
  @Nullable Write find(Cell cell) {
    if (indexed || unmerged || size > SHORT_WITH_SLOTS) {
      return findIndexed(cell);
    }
    for (int i = 0; i < size; i++) {
      Write write = entries[i];
      if (write.cell == cell) {
        return write;
      }
    }
    return null;
  }

  /** The cell's newest entry, without a call; {@link #UNSURE} if the log is long. */
  @Nullable Write glance(Cell cell) {
    if (size > SHORT) {
      return UNSURE;
    }
    for (int i = size - 1; i >= 0; i--) {
      Write write = entries[i];
      if (write.cell == cell) {
        return write.locks ? write : UNSURE;
      }
    }
    return null;
  }

  /** Like {@link #find}, and in a short log mostly without a search. */
  @Nullable Write findPair(PairCell cell) {
    return (marks >>> cell.hash & 1) == 0 ? null : find(cell);
  }

  /** False only if the cell has no entry. */
  boolean mayHave(SlotCell cell) {
    return (marks >>> cell.hash & 1) != 0;
  }

  /** False only if the slot has no entry. */
  boolean mayHaveSlot(SlotCell cell, int slot) {
    return slotIndex.mayHave(cell.hash + slot);
  }

  /** From now on {@link #mayHave} is true of every cell. */
  void markAll() {
    marks = -1;
  }

  @Nullable Write findSlot(Cell cell, int slot) {
    int link = slotIndex.find(entries, cell, SlotCell.hashOf(cell), slot);
    return link == 0 ? null : entries[link - 1];
  }

  private @Nullable Write findIndexed(Cell cell) {
    mergeRepeats();
    if (!indexed) {
      buildIndex();
    }
    int position = index[bucketOf(cell, index)] & (index.length - 1);
    return position == 0 ? null : entries[position - 1];
  }

  /** The cell's first entry, ready to be changed. A new one adds zero, or stores no slot. */
  Write open(Cell cell) {
    if (size >= SHORT || indexed || unmerged) {
      return openIndexed(cell);
    }
    for (int i = 0; i < size; i++) {
      if (entries[i].cell == cell) {
        return reopen(i);
      }
    }
    return append(cell);
  }

  /**
   * Like {@link #open}, for a write that needs nothing of the cell's earlier entry.
   *
   * @param hasRead whether the attempt is one that reads, and so is likely to look entries up
   */
  Write openBlind(Cell cell, boolean hasRead) {
    if (size < (hasRead ? SHORT : SHORT / 2)
        || indexed
        || size >= RETAINED
        || depth() > 0
        || hasSlots) {
      return open(cell);
    }
    elaborate = unmerged = true;
    return append(cell);
  }

  /** The usual cases of {@link #openBlind}, without a call; or else null. */
  @Nullable Write tryOpenBlind(Cell cell) {
    if (unmerged) {
      return size < RETAINED ? tryAppend(cell) : null;
    }
    if (size >= SHORT / 2 || indexed) {
      return null;
    }
    Write known = glance(cell);
    return known == null ? tryAppend(cell) : elaborate ? null : known;
  }

  /** The same for a cell that has no entry. */
  @Nullable Write tryOpenNew(Cell cell) {
    return size < SHORT && !indexed ? tryAppend(cell) : null;
  }

  /** Leaves one entry for each cell, and says whether there may have been more. */
  boolean mergeRepeats() {
    if (!unmerged) {
      return false;
    }
    Headroom.check();
    if (index.length <= 2 * size) {
      index = new int[BitUtil.findNextPositivePowerOfTwo(8 * size)];
    }
    int count = size;
    size = 0;
    unmerged = false;
    indexed = true;
    for (int i = 0; i < count; i++) {
      Write write = entries[i];
      write.bucket = bucketOf(write.cell, index);
      int earlier = index[write.bucket] & (index.length - 1);
      if (earlier == 0) {
        entries[i] = entries[size];
        entries[size++] = write;
        index[write.bucket] = (SlotCell.hashOf(write.cell) & -index.length) | size;
      } else {
        entries[earlier - 1].absorb(write);
        write.forget();
      }
    }
    return true;
  }

  boolean hasCellThatIsReadPlainly() {
    return hasCellThatIsReadPlainly;
  }

  /** The slot's entry, ready to be changed. A new one adds zero. */
  Write openSlot(Cell cell, Slots slots, Object target, int slot) {
    int hash = SlotCell.hashOf(cell);
    int link = slotIndex.find(entries, cell, hash, slot);
    if (link != 0) {
      return reopen(link - 1);
    }
    if (!hasSlots) {
      mergeRepeats(); // which moves entries
      elaborate = hasSlots = true;
    }
    slotIndex.reserve(entries, size);
    boolean isFirst = (size == 0 || entries[size - 1].cell != cell) && !hasEntry(cell);
    hasCellThatIsReadPlainly |= cell.isReadPlainly();
    Write write = isFirst && indexed ? openIndexed(cell) : append(cell);
    // If the call overflows the stack, the entry stays one that changes nothing.
    write.locks = isFirst;
    slotIndex.add(write, size, hash + slot);
    write.slots = slots;
    write.target = target;
    write.index = slot;
    return write;
  }

  private boolean hasEntry(Cell cell) {
    return !(cell instanceof SlotCell hashed && !mayHave(hashed)) && find(cell) != null;
  }

  private Write openIndexed(Cell cell) {
    mergeRepeats();
    if (!indexed || 2 * size >= index.length) {
      buildIndex();
    }
    int bucket = bucketOf(cell, index);
    if (index[bucket] != 0) {
      return reopen((index[bucket] & (index.length - 1)) - 1);
    }
    int tag = SlotCell.hashOf(cell) & -index.length;
    Write write = append(cell);
    write.bucket = bucket;
    index[bucket] = tag | size;
    return write;
  }

  private Write reopen(int position) {
    Write write = entries[position];
    if (position < floor) {
      trail.save(write, position);
    }
    return write;
  }

  @SuppressWarnings("NullAway") // there is an entry by then
  private Write append(Cell cell) {
    if (cell instanceof SlotCell hashed) {
      marks |= 1L << hashed.hash;
    }
    if (size == entries.length) {
      elaborate |= size > 0; // it may grow too long to be kept
      entries = Arrays.copyOf(entries, Math.max(SHORT, Math.multiplyExact(size, 2)));
    }
    if (entries[size] == null) {
      entries[size] = new Write();
    }
    return tryAppend(cell);
  }

  /** Null if there is no entry to reuse. */
  private @Nullable Write tryAppend(Cell cell) {
    Write[] all = entries;
    int at = size;
    Write write = at < all.length ? all[at] : null;
    if (write == null) {
      return null;
    }
    if (cell instanceof PairCell pair) {
      marks |= 1L << pair.hash;
    }
    write.cell = cell;
    write.locks = true;
    write.bits = 0;
    write.relative = true;
    size = at + 1;
    return write;
  }

  /** The bucket that points to the entry, or the free one that would. */
  private int bucketOf(Cell cell, int[] index) {
    int mask = index.length - 1;
    int hash = SlotCell.hashOf(cell);
    int bucket = hash & mask;
    for (int found = index[bucket]; found != 0; found = index[bucket]) {
      if (((found ^ hash) & ~mask) == 0) {
        Write write = entries[(found & mask) - 1];
        if (write.cell == cell) {
          break;
        }
      }
      bucket = (bucket + 1) & mask;
    }
    return bucket;
  }

  private void buildIndex() {
    elaborate = true;
    int[] fresh = index;
    if (indexed || 2 * size >= fresh.length) {
      fresh = new int[BitUtil.findNextPositivePowerOfTwo(Math.multiplyExact(size, 8))];
    }
    // An error from here on leaves a log without an index, which is slow but right.
    indexed = false;
    index = NO_INDEX;
    for (int i = 0; i < size; i++) {
      Write write = entries[i];
      if (write.locks) {
        write.bucket = bucketOf(write.cell, fresh);
        fresh[write.bucket] = (SlotCell.hashOf(write.cell) & -fresh.length) | (i + 1);
      }
    }
    index = fresh;
    indexed = true;
  }

  List<Cell> cells() {
    mergeRepeats();
    return Arrays.stream(entries, 0, size)
        .filter(write -> write.locks)
        .map(write -> write.cell)
        .toList();
  }

  /** Empties a log that has no savepoint, and returns its entries. */
  List<Write> drain() {
    List<Write> drained = Arrays.asList(entries).subList(0, size);
    entries = NONE;
    index = NO_INDEX;
    indexed = false;
    slotIndex.drop();
    size = 0;
    return drained;
  }

  /** Logs what an entry of another log says. */
  void merge(Write other) {
    Write write =
        other.slots == null
            ? open(other.cell)
            : openSlot(other.cell, other.slots, requireNonNull(other.target), other.index);
    write.absorb(other);
  }

  /** Begins a nested block, and returns its depth. */
  int openSavepoint() {
    mergeRepeats();
    elaborate = true;
    int depth = trail.push(size);
    floor = size;
    return depth;
  }

  /** Ends the innermost nested block, and hands its writes to its parent. */
  void keepSavepoint() {
    floor = trail.merge(entries);
  }

  /** Undoes the nested block at {@code depth}, with any that are still open inside it. */
  void undoSavepoint(int depth) {
    truncate(trail.logSizeAt(depth));
    floor = trail.restore(entries, depth);
  }

  /**
   * Newest first: freeing the bucket that was taken last cannot cut another entry's probe chain.
   */
  @SuppressWarnings("NullAway") // an unused entry must not keep its cell alive
  private void truncate(int newSize) {
    if (hasSlots) {
      slotIndex.truncate(entries, newSize, size);
    }
    for (int i = size - 1; i >= newSize; i--) {
      Write write = entries[i];
      write.cell = null;
      write.ref = null;
      write.savedAt = 0;
      if (indexed && write.locks) {
        index[write.bucket] = 0;
      }
    }
    size = newSize;
  }

  @SuppressWarnings("NullAway") // as above
  void clear() {
    if (elaborate) {
      clearElaborate();
    }
    for (int i = size - 1; i >= 0; i--) {
      Write write = entries[i];
      write.cell = null;
      write.ref = null;
    }
    size = 0;
    marks = 0;
  }

  private void clearElaborate() {
    if (entries.length > RETAINED) {
      slotIndex.drop();
      entries = NONE;
      index = NO_INDEX;
      size = 0;
    }
    truncate(0);
    hasSlots = hasCellThatIsReadPlainly = false;
    unmerged = false;
    indexed = false;
    floor = 0;
    trail.clear();
    elaborate = false;
  }
}
