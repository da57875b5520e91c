package dev.opaline.stm.collections;

import dev.opaline.stm.engine.KeyCell;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The entries of one hash bucket: an immutable AVL tree. A tree is null, a single {@link KeyCell},
 * which it nearly always is, or an object of this class, which is an entry with subtrees.
 *
 * <p>It is ordered by hash, then by the key's class, then by {@code compareTo}. Where that does not
 * tell two keys apart, a search tries both sides.
 */
final class Bin {
  private final @Nullable Object left;
  private final KeyCell entry;
  private final @Nullable Object right;

  /** The entry's, so that a search which passes by need not fetch it. */
  private final int hash;

  private final int height;

  /**
   * A bucket's tree, and beside it the entries whose keys may change, and so must not steer a
   * search: those that have left the map, or may yet.
   */
  record Loose(Link links, @Nullable Object tree) {}

  /** No record: lists are told apart by identity. */
  private static final class Link {
    final KeyCell entry;
    final @Nullable Link next;

    Link(KeyCell entry, @Nullable Link next) {
      this.entry = entry;
      this.next = next;
    }
  }

  private Bin(@Nullable Object left, KeyCell entry, @Nullable Object right) {
    this.left = left;
    this.entry = entry;
    this.right = right;
    hash = entry.hash;
    height = 1 + Math.max(height(left), height(right));
  }

  static @Nullable KeyCell find(@Nullable Object tree, int hash, Object key) {
    if (tree instanceof Loose loose) {
      KeyCell found = find(loose.tree, hash, key);
      for (Link link = loose.links; found == null && link != null; link = link.next) {
        found = matches(link.entry, hash, key) ? link.entry : null;
      }
      return found;
    }
    Object at = tree;
    while (at instanceof Bin bin) {
      int order = Integer.compare(hash, bin.hash);
      if (order == 0) {
        if (matches(bin.entry, hash, key)) {
          return bin.entry;
        }
        order = compare(hash, key, bin.entry);
        KeyCell onTheRight = order == 0 ? find(bin.right, hash, key) : null;
        if (onTheRight != null) {
          return onTheRight;
        }
      }
      at = order > 0 ? bin.right : bin.left;
    }
    return at instanceof KeyCell entry && matches(entry, hash, key) ? entry : null;
  }

  static boolean matches(KeyCell entry, int hash, Object key) {
    return entry.hash == hash && (entry.key() == key || key.equals(entry.key()));
  }

  /** The tree with one more entry, whose key it does not have. */
  static Object insert(@Nullable Object at, KeyCell added) {
    if (at == null) {
      return added;
    }
    if (at instanceof Loose loose) {
      return new Loose(loose.links, insert(loose.tree, added));
    }
    KeyCell entry = entry(at);
    int order = compare(added.hash, added.key(), entry);
    return (order != 0 ? order : compareClasses(added.key().getClass(), entry.key().getClass())) < 0
        ? balance(insert(left(at), added), entry, right(at))
        : balance(left(at), entry, insert(right(at), added));
  }

  /**
   * The tree without this very entry; the same tree if it is not there. Its key has left the map,
   * and may have changed since, so the keys' order is no more than a hint.
   */
  static @Nullable Object remove(@Nullable Object tree, KeyCell gone) {
    if (tree instanceof Loose loose) {
      Link links = without(loose.links, gone);
      Object rest = links == loose.links ? remove(loose.tree, gone) : loose.tree;
      return links == null
          ? rest
          : links == loose.links && rest == loose.tree ? tree : new Loose(links, rest);
    }
    try {
      Object smaller = remove(tree, gone, true);
      if (smaller != tree) {
        return smaller;
      }
    } catch (RuntimeException e) {
      // The key can no longer be compared.
    }
    return remove(tree, gone, false);
  }

  private static @Nullable Object remove(@Nullable Object at, KeyCell gone, boolean byKey) {
    if (at == null) {
      return null;
    }
    KeyCell entry = entry(at);
    if (entry == gone) {
      return merge(left(at), right(at));
    }
    int order =
        byKey ? compare(gone.hash, gone.key(), entry) : Integer.compare(gone.hash, entry.hash);
    Object left = order <= 0 ? remove(left(at), gone, byKey) : left(at);
    Object right = order >= 0 && left == left(at) ? remove(right(at), gone, byKey) : right(at);
    return left == left(at) && right == right(at) ? at : balance(left, entry, right);
  }

  private static @Nullable Link without(Link links, KeyCell gone) {
    Link ahead = null;
    for (Link link = links; link != null; link = link.next) {
      if (link.entry == gone) {
        Link rest = link.next;
        for (; ahead != null; ahead = ahead.next) {
          rest = new Link(ahead.entry, rest);
        }
        return rest;
      }
      ahead = new Link(link.entry, ahead);
    }
    return links;
  }

  /** The bucket with this entry beside the tree; the same bucket if it is not in the tree. */
  static @Nullable Object loosen(@Nullable Object bucket, KeyCell entry) {
    Object tree = bucket instanceof Loose loose ? loose.tree : bucket;
    Object rest = remove(tree, entry);
    return rest == tree ? bucket : withLoose(bucket, rest, entry);
  }

  private static Loose withLoose(@Nullable Object bucket, @Nullable Object tree, KeyCell entry) {
    return new Loose(new Link(entry, bucket instanceof Loose loose ? loose.links : null), tree);
  }

  /** Undoes {@link #loosen}; the same bucket if the entry is not loose. */
  static @Nullable Object tighten(@Nullable Object bucket, KeyCell entry) {
    return bucket instanceof Loose loose && without(loose.links, entry) != loose.links
        ? insert(remove(bucket, entry), entry)
        : bucket;
  }

  /** One bucket of the entries of these whose hash under {@code mask} is {@code index}. */
  static @Nullable Object regroup(List<Object> buckets, int mask, int index) {
    List<KeyCell> ordered = new ArrayList<>(2);
    Link links = null;
    for (Object bucket : buckets) {
      collect(bucket instanceof Loose loose ? loose.tree : bucket, mask, index, ordered);
      for (Link link = bucket instanceof Loose loose ? loose.links : null;
          link != null;
          link = link.next) {
        links = (link.entry.hash & mask) == index ? new Link(link.entry, links) : links;
      }
    }
    return links == null ? of(ordered) : new Loose(links, of(ordered));
  }

  /** Adds, in order, the entries whose hash under {@code mask} is {@code index}. */
  static void collect(@Nullable Object at, int mask, int index, List<KeyCell> into) {
    if (at instanceof Loose loose) {
      collect(loose.tree, mask, index, into);
      for (Link link = loose.links; link != null; link = link.next) {
        collect(link.entry, mask, index, into);
      }
    } else if (at != null) {
      collect(left(at), mask, index, into);
      if ((entry(at).hash & mask) == index) {
        into.add(entry(at));
      }
      collect(right(at), mask, index, into);
    }
  }

  /** A tree of what was collected from any trees. It calls no method of a key. */
  private static @Nullable Object of(List<KeyCell> entries) {
    if (entries.size() > 1) {
      // Stable, and equal hashes came from one tree, so they stay in order.
      entries.sort(Comparator.comparingInt(entry -> entry.hash));
    }
    return build(entries, 0, entries.size());
  }

  private static @Nullable Object build(List<KeyCell> sorted, int from, int to) {
    int middle = (from + to) >>> 1;
    return from == to
        ? null
        : join(build(sorted, from, middle), sorted.get(middle), build(sorted, middle + 1, to));
  }

  private static int compare(int hash, Object key, KeyCell entry) {
    if (hash != entry.hash) {
      return Integer.compare(hash, entry.hash);
    }
    try {
      return key instanceof Comparable<?> && key.getClass() == entry.key().getClass()
          ? Steps.<Comparable<Object>>cast(key).compareTo(entry.key())
          : 0;
    } catch (ClassCastException e) {
      return 0; // it is comparable to some other class only
    }
  }

  private static int compareClasses(Class<?> a, Class<?> b) {
    int byName = a.getName().compareTo(b.getName());
    return byName != 0 ? byName : Integer.compare(a.hashCode(), b.hashCode());
  }

  private static @Nullable Object merge(@Nullable Object left, @Nullable Object right) {
    if (right == null) {
      return left;
    }
    Object first = right;
    for (Object smaller = left(first); smaller != null; smaller = left(smaller)) {
      first = smaller;
    }
    return balance(left, entry(first), withoutFirst(right));
  }

  private static @Nullable Object withoutFirst(Object at) {
    Object left = left(at);
    return left == null ? right(at) : balance(withoutFirst(left), entry(at), right(at));
  }

  /** Joins subtrees whose heights differ by at most two. */
  private static Object balance(@Nullable Object left, KeyCell entry, @Nullable Object right) {
    if (left instanceof Bin high && high.height > height(right) + 1) {
      Object inner = high.right;
      return inner != null && height(inner) > height(high.left)
          ? join(
              join(high.left, high.entry, left(inner)),
              entry(inner),
              join(right(inner), entry, right))
          : join(high.left, high.entry, join(inner, entry, right));
    }
    if (right instanceof Bin high && high.height > height(left) + 1) {
      Object inner = high.left;
      return inner != null && height(inner) > height(high.right)
          ? join(
              join(left, entry, left(inner)),
              entry(inner),
              join(right(inner), high.entry, high.right))
          : join(join(left, entry, inner), high.entry, high.right);
    }
    return join(left, entry, right);
  }

  private static Object join(@Nullable Object left, KeyCell entry, @Nullable Object right) {
    return left == null && right == null ? entry : new Bin(left, entry, right);
  }

  private static KeyCell entry(Object at) {
    return at instanceof Bin bin ? bin.entry : (KeyCell) at;
  }

  private static @Nullable Object left(Object at) {
    return at instanceof Bin bin ? bin.left : null;
  }

  private static @Nullable Object right(Object at) {
    return at instanceof Bin bin ? bin.right : null;
  }

  private static int height(@Nullable Object at) {
    return at instanceof Bin bin ? bin.height : at == null ? 0 : 1;
  }
}
