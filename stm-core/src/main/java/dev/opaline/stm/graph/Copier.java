package dev.opaline.stm.graph;

import static java.util.Objects.requireNonNull;

import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/**
 * Copies a graph, parts before wholes, so that a record's constructor or a hash table gets parts
 * that are complete. What lies on a cycle cannot have that, and is finished at the end.
 */
public final class Copier {
  private static final class Node {
    final Object original;
    final Anatomy anatomy;
    final @Nullable Object[] parts;
    final Anatomy.Draft draft;
    @Nullable Object copy;
    int nextPart;

    /** Whether all that it reaches is finished. */
    boolean complete;

    boolean finished;

    Node(Object original, Anatomy anatomy) {
      this.original = original;
      this.anatomy = anatomy;
      parts = anatomy.parts(original);
      draft = anatomy.draft(original);
      copy = draft.shell();
    }

    boolean isKeyed() {
      return anatomy.looksAtParts(original);
    }
  }

  private final IdentityHashMap<@Nullable Object, Node> nodes = new IdentityHashMap<>();
  private final List<Node> postponed = new ArrayList<>();

  private Copier() {}

  /** Must run in a block, to see one state. */
  public static Object copy(Object root) {
    Copier copier = new Copier();
    Node first = copier.visitAll(root);
    List<Node> keyed = copier.postponed.stream().filter(Node::isKeyed).toList();
    copier.finishPostponed();
    keyed.forEach(copier::finish); // again, since a key's hash may depend on another of them
    copier.nodes.values().stream().filter(Node::isKeyed).forEach(Copier::requireSameSize);
    return requireNonNull(first.copy);
  }

  private static void requireSameSize(Node node) {
    if (node.anatomy.parts(requireNonNull(node.copy)).length != node.parts.length) {
      throw Anatomy.uncopiable(node.original, "some of its keys would be equal in the copy");
    }
  }

  private Node visitAll(Object root) {
    Node first = new Node(root, Anatomy.of(root));
    nodes.put(root, first);
    Deque<Node> path = new ArrayDeque<>(List.of(first));
    for (Node node = first; node != null; node = path.peek()) {
      if (node.nextPart < node.parts.length) {
        Object part = node.parts[node.nextPart++];
        Anatomy anatomy = Anatomy.of(part);
        if (part != null && anatomy != Anatomy.LEAF && !nodes.containsKey(part)) {
          path.push(new Node(part, anatomy));
          nodes.put(part, path.element());
        }
      } else if (allParts(path.pop(), part -> part.complete)) {
        finish(node);
        node.complete = true;
      } else {
        postponed.add(node);
      }
    }
    return first;
  }

  /** Fields and refs first, then records, and hashed or sorted containers as late as can be. */
  private void finishPostponed() {
    while (!postponed.isEmpty()) {
      boolean progress =
          finishEach(
                  node ->
                      node.copy == null ? allParts(node, part -> part.finished) : !node.isKeyed())
              || finishEach(node -> node.copy == null)
              || finishEach(node -> true);
      if (!progress) {
        throw Anatomy.uncopiable(postponed.get(0).original, "it lies on a cycle of records");
      }
    }
  }

  private boolean finishEach(Predicate<Node> due) {
    for (Node node : postponed) {
      if (allParts(node, part -> part.copy != null) && due.test(node)) {
        finish(node);
      }
    }
    return postponed.removeIf(node -> node.finished);
  }

  private boolean allParts(Node node, Predicate<Node> test) {
    for (Object part : node.parts) {
      Node known = nodes.get(part);
      if (known != null && !test.test(known)) {
        return false;
      }
    }
    return true;
  }

  private void finish(Node node) {
    @Nullable Object[] copies = new Object[node.parts.length];
    for (int i = 0; i < copies.length; i++) {
      Node known = nodes.get(node.parts[i]);
      copies[i] = known == null ? node.parts[i] : known.copy;
    }
    boolean builtEarly = node.copy == null && !allParts(node, part -> part.finished);
    node.copy = node.draft.finish().apply(copies);
    node.finished = true;
    if (builtEarly) {
      requireKept(node, copies);
    }
  }

  /**
   * A constructor that made its own copy of a part that was still empty would lose its contents.
   */
  private void requireKept(Node node, @Nullable Object[] given) {
    @Nullable Object[] kept = node.anatomy.parts(requireNonNull(node.copy));
    for (int i = 0; i < given.length; i++) {
      Node part = nodes.get(node.parts[i]);
      if (part != null && !part.finished && kept[i] != given[i]) {
        throw Anatomy.uncopiable(
            node.original, "its constructor replaces a component that leads back to it");
      }
    }
  }
}
