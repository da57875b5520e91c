package dev.opaline.benchmarks.woven.plain;

import org.jspecify.annotations.Nullable;

/** A search tree that is balanced by priorities drawn from its keys. */
final class Treap<V> {
  private static final class Node<V> {
    final int key;
    final V value;
    @Nullable Node<V> left;
    @Nullable Node<V> right;

    Node(int key, V value) {
      this.key = key;
      this.value = value;
    }

    boolean outranks(Node<V> other) {
      return Dice.roll(key, 0, Integer.MAX_VALUE) > Dice.roll(other.key, 0, Integer.MAX_VALUE);
    }
  }

  private @Nullable Node<V> root;

  @Nullable V get(int key) {
    Node<V> node = root;
    while (node != null && node.key != key) {
      node = key < node.key ? node.left : node.right;
    }
    return node == null ? null : node.value;
  }

  /** The key must be absent. */
  void add(int key, V value) {
    Node<V> added = new Node<>(key, value);
    Node<V> parent = null;
    Node<V> node = root;
    while (node != null && node.outranks(added)) {
      parent = node;
      node = key < node.key ? node.left : node.right;
    }
    split(node, added);
    hang(parent, key, added);
  }

  /**
   * Hangs the smaller keys of a subtree on the left of {@code top}, and the others on its right.
   */
  private void split(@Nullable Node<V> subtree, Node<V> top) {
    Node<V> smaller = top;
    Node<V> larger = top;
    for (Node<V> node = subtree; node != null; ) {
      Node<V> taken = node;
      if (taken.key < top.key) {
        node = taken.right;
        taken.right = null;
        hang(smaller, taken.key, taken);
        smaller = taken;
      } else {
        node = taken.left;
        taken.left = null;
        hang(larger, taken.key, taken);
        larger = taken;
      }
    }
  }

  @Nullable V remove(int key) {
    Node<V> parent = null;
    Node<V> node = root;
    while (node != null && node.key != key) {
      parent = node;
      node = key < node.key ? node.left : node.right;
    }
    if (node == null) {
      return null;
    }
    hang(parent, key, join(node.left, node.right));
    return node.value;
  }

  private @Nullable Node<V> join(@Nullable Node<V> smaller, @Nullable Node<V> larger) {
    if (smaller == null || larger == null) {
      return smaller == null ? larger : smaller;
    }
    if (smaller.outranks(larger)) {
      smaller.right = join(smaller.right, larger);
      return smaller;
    }
    larger.left = join(smaller, larger.left);
    return larger;
  }

  /** Makes {@code child} the subtree of {@code parent} in which this key belongs. */
  private void hang(@Nullable Node<V> parent, int key, @Nullable Node<V> child) {
    if (parent == null) {
      root = child;
    } else if (key < parent.key) {
      parent.left = child;
    } else {
      parent.right = child;
    }
  }
}
