package dev.opaline.stm.collections;

import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.Transaction;
import dev.opaline.stm.waiting.Waits;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collection;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.jspecify.annotations.Nullable;

/**
 * All indexes of one map. Its {@link Rows} let an entry leave them whatever has become of its
 * value.
 */
final class IndexSet {
  private static final String NOT_PURE =
      "The function of an index must use nothing but the value, and no ref, collection, woven field or block; keep the attribute in an immutable field, and put a new value to change it";

  /** One index, and what gives the attributes for it. */
  record Member(Function<Object, @Nullable Object> function, Postings postings) {
    @Nullable Object attributeOf(Transaction tx, Object value) {
      return tx.callPure(function, value, NOT_PURE);
    }
  }

  /** A posting that a unique index has not taken, in a call that is not over yet. */
  private record Clash(int index, Posting posting) {}

  /** Where an attempt keeps those. */
  private static final class OpenCall {
    private @Nullable List<Clash> clashes;
  }

  private final Member[] members;
  private final Rows rows;

  private IndexSet(Member[] members, Rows rows) {
    this.members = members;
    this.rows = rows;
  }

  /** The earlier indexes, if any, and one more that is filled from these entries. */
  static IndexSet with(
      Transaction tx,
      CellGroup group,
      @Nullable IndexSet earlier,
      Member added,
      Collection<? extends Map.Entry<?, ?>> entries) {
    int place = earlier == null ? 0 : earlier.members.length;
    Rows rows = new Rows(group, entries.size());
    List<Posting> postings = new ArrayList<>();
    for (Map.Entry<?, ?> entry : entries) {
      Object key = entry.getKey();
      @Nullable Posting[] row =
          earlier == null ? emptyRow(1) : Arrays.copyOf(earlier.rows.get(tx, key), place + 1);
      Object attribute = added.attributeOf(tx, entry.getValue());
      if (attribute != null) {
        Posting posting = added.postings.newPosting(0, key, entry.getValue(), attribute);
        postings.add(posting);
        row[place] = posting;
      }
      rows.initialize(key, row);
    }
    added.postings.build(postings);
    Member[] members = earlier == null ? new Member[1] : Arrays.copyOf(earlier.members, place + 1);
    members[place] = added;
    return new IndexSet(members, rows);
  }

  int size() {
    return members.length;
  }

  Postings postings(int index) {
    return members[index].postings;
  }

  private static @Nullable Posting[] emptyRow(int length) {
    return new @Nullable Posting[length];
  }

  /**
   * The caller undoes the change if this throws.
   *
   * @param value null if the entry has been removed
   */
  void changed(Transaction tx, Object key, boolean wasThere, @Nullable Object value) {
    @Nullable Posting[] row = wasThere ? rows.get(tx, key) : emptyRow(members.length);
    @Nullable Posting[] next = row;
    for (int i = 0; i < members.length; i++) {
      Posting posting = update(tx, i, row[i], key, value);
      if (posting != row[i] && value != null) {
        next = next == row && wasThere ? row.clone() : next;
        next[i] = posting;
      }
    }
    if (value == null) {
      rows.remove(tx, key);
    } else if (next != row || !wasThere) {
      rows.put(tx, key, next);
    }
  }

  /** Returns the posting that the entry has afterwards. */
  private @Nullable Posting update(
      Transaction tx, int index, @Nullable Posting old, Object key, @Nullable Object value) {
    Postings postings = members[index].postings;
    Object attribute = value == null ? null : members[index].attributeOf(tx, value);
    if (old != null && attribute != null && postings.fits(old, attribute)) {
      tx.write(old, value);
      return old;
    }
    if (old != null) {
      postings.remove(tx, old);
    }
    if (value == null || attribute == null) {
      return null;
    }
    Posting posting = postings.newPosting(tx.birth(), key, value, attribute);
    Posting inTheWay = postings.add(tx, posting);
    if (inTheWay != null) {
      List<Clash> clashes = callOf(tx).clashes;
      if (clashes == null) {
        throw UniquePostings.refusal(inTheWay, posting);
      }
      clashes.add(new Clash(index, posting));
    }
    return posting;
  }

  private OpenCall callOf(Transaction tx) {
    return Waits.RUNNER.callOf(tx).attachment(this, OpenCall::new);
  }

  /** See {@link Tracker#inOneCall}. */
  void inOneCall(Transaction tx, Runnable changes) {
    OpenCall call = callOf(tx);
    if (call.clashes != null) {
      changes.run(); // a part of another call
      return;
    }
    List<Clash> clashes = new ArrayList<>();
    call.clashes = clashes;
    try {
      changes.run();
    } finally {
      call.clashes = null;
    }
    for (Clash clash : clashes) {
      @Nullable Posting[] row = rows.get(tx, clash.posting.key);
      boolean isCurrent = row.length > 0 && row[clash.index] == clash.posting;
      Posting inTheWay = isCurrent ? postings(clash.index).add(tx, clash.posting) : null;
      if (inTheWay != null) {
        throw UniquePostings.refusal(inTheWay, clash.posting);
      }
    }
  }
}
