package dev.opaline.stm.collections;

import static java.util.Objects.requireNonNull;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.CellGroup;
import dev.opaline.stm.engine.LoneRead;
import dev.opaline.stm.engine.LoneWrite;
import dev.opaline.stm.engine.Transaction;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * A table from each attribute to a ring of its postings, oldest first. A posting leaves its ring
 * without a search, and a look-up reads no cell of another attribute. The table's key is always the
 * attribute of the oldest member, since that of one which has left may be changed.
 */
final class GroupedPostings extends LatePostings {
  private HashTable heads;

  /** Its links are made when it enters a ring, which is before any other attempt knows it. */
  @SuppressWarnings("NullAway.Init")
  private static final class Member extends Posting {
    private Link back;
    private Link forth;

    Member(CellGroup group, long birth, Object key, Object value, Object attribute) {
      super(group, birth, key, value, attribute, HashTable.hash(attribute));
    }
  }

  /**
   * Holds the neighbour's link that points the other way, so a change of the ring fetches no member
   * but its own. The table holds the backward link of the ring's head, which is no member.
   */
  private static final class Link extends CellGroup.Ref {
    private final @Nullable Member member;

    /** Only a head's backward link has it. */
    private final @Nullable Link forth;

    Link(CellGroup group, long birth, @Nullable Member member, @Nullable Link forth) {
      super(group, null, birth);
      this.member = member;
      this.forth = forth;
    }

    Link target(Transaction tx) {
      return Steps.cast(tx.read(this));
    }
  }

  GroupedPostings(CellGroup group) {
    super(group);
    heads = HashTable.partOf(group, List.of());
  }

  /** An empty ring. */
  private Link newHead(long birth) {
    Link forth = new Link(group, birth, null, null);
    Link back = new Link(group, birth, null, forth);
    LoneWrite.initialize(forth, back);
    LoneWrite.initialize(back, forth);
    return back;
  }

  /** Gives it links to the last member and to the head, which do not lead to it yet. */
  private void attach(Member member, Link last, Link head, long birth) {
    member.back = new Link(group, birth, member, null);
    member.forth = new Link(group, birth, member, null);
    LoneWrite.initialize(member.back, last);
    LoneWrite.initialize(member.forth, head);
  }

  /** For a ring that no other attempt knows. */
  private void appendAtOnce(Member member, Link head, long birth) {
    Link last = Steps.cast(LoneRead.peek(head));
    attach(member, last, head, birth);
    LoneWrite.initialize(last, member.back);
    LoneWrite.initialize(head, member.forth);
  }

  @Override
  public void build(List<Posting> all) {
    Map<Object, Link> rings = new HashMap<>();
    for (Posting posting : all) {
      appendAtOnce(
          (Member) posting, rings.computeIfAbsent(posting.attribute, first -> newHead(0)), 0);
    }
    heads = HashTable.partOf(group, List.copyOf(rings.entrySet()));
  }

  @Override
  public Posting newPosting(long birth, Object key, Object value, Object attribute) {
    return new Member(group, birth, key, value, attribute);
  }

  @Override
  protected Cell gateOf(Transaction tx, Change change) {
    return heads.cellOf(tx, change.posting().hash(), change.posting().attribute);
  }

  @Override
  protected void make(Transaction tx, Change change) {
    if (tx.capturesUpdates()) {
      tx.captureForUpdate(gateOf(tx, change));
    }
    if (change.adds()) {
      link(tx, (Member) change.posting());
    } else {
      unlink(tx, (Member) change.posting());
    }
  }

  private void link(Transaction tx, Member member) {
    if (heads.get(tx, member.attribute) instanceof Link head) {
      Link last = head.target(tx);
      attach(member, last, head, tx.birth());
      tx.write(last, member.back);
      tx.write(head, member.forth);
    } else {
      Link head = newHead(tx.birth());
      appendAtOnce(member, head, tx.birth());
      heads.put(tx, member.attribute, head);
    }
  }

  private void unlink(Transaction tx, Member member) {
    Link before = member.back.target(tx);
    Link after = member.forth.target(tx);
    if (before.member == null && after.member == null) {
      heads.removeValue(tx, member.hash(), each -> each == after);
      return;
    }
    tx.write(before, after);
    tx.write(after, before);
    Member oldest = before.member == null ? after.member : null;
    if (oldest != null && !fits(member, oldest.attribute)) {
      Object head = heads.removeValue(tx, member.hash(), each -> ((Link) each).forth == before);
      heads.put(tx, oldest.attribute, requireNonNull(head));
    }
  }

  @Override
  public List<Posting> find(Transaction tx, Object attribute) {
    int hash = HashTable.hash(attribute);
    catchUp(tx, change -> change.posting().hash() == hash);
    List<Posting> found = new ArrayList<>();
    if (heads.get(tx, attribute) instanceof Link head) {
      for (Member at = requireNonNull(head.forth).target(tx).member;
          at != null;
          at = at.forth.target(tx).member) {
        found.add(at);
      }
    }
    return found;
  }
}
