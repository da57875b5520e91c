package dev.opaline.stm.sync;

import dev.opaline.stm.TInt;
import dev.opaline.stm.TRef;
import org.jspecify.annotations.Nullable;

/**
 * The calls that wait at one entry, first in, first out. Each has refs of its own, so a call that
 * is not at the front sleeps until the one ahead of it leaves.
 */
final class EntryQueue {
  /** One call's place. */
  static final class Ticket {
    private final TRef<@Nullable Ticket> ahead;
    private final TRef<@Nullable Ticket> behind = new TRef<>();

    private Ticket(@Nullable Ticket ahead) {
      this.ahead = new TRef<@Nullable Ticket>(ahead);
    }

    boolean isFirst() {
      return ahead.get() == null;
    }
  }

  private final TRef<@Nullable Ticket> last = new TRef<>();
  private final TInt length = new TInt();

  int length() {
    return length.get();
  }

  Ticket join() {
    Ticket before = last.getForUpdate();
    Ticket ticket = new Ticket(before);
    if (before != null) {
      before.behind.set(ticket);
    }
    last.set(ticket);
    length.add(1);
    return ticket;
  }

  void leave(Ticket ticket) {
    Ticket before = ticket.ahead.get();
    Ticket after = ticket.behind.get();
    if (before != null) {
      before.behind.set(after);
    }
    (after == null ? last : after.ahead).set(before);
    length.add(-1);
  }
}
