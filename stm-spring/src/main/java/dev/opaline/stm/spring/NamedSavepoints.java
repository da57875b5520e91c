package dev.opaline.stm.spring;

import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** The savepoints that SQL has set by name. A name that is used again hides the older one. */
final class NamedSavepoints {
  /**
   * @param writeMark tells whether memory has changed since it was set
   * @param wasSound whether the transaction could still commit then
   */
  record Named(String name, int writeMark, boolean wasSound) {}

  private final List<Named> all = new ArrayList<>(0);

  void add(Named savepoint) {
    all.add(savepoint);
  }

  /** Databases differ in how they fold the case of a name without quotes. */
  private int indexOf(String name) {
    int alike = -1;
    for (int i = all.size() - 1; i >= 0; i--) {
      if (all.get(i).name.equals(name)) {
        return i;
      }
      alike = alike < 0 && all.get(i).name.equalsIgnoreCase(name) ? i : alike;
    }
    return alike;
  }

  /** Forgets all later ones, and returns it. Null if it is not known. */
  @Nullable Named goBackTo(String name) {
    int index = indexOf(name);
    if (index < 0) {
      return null;
    }
    all.subList(index + 1, all.size()).clear();
    return all.get(index);
  }

  void release(String name) {
    if (goBackTo(name) != null) {
      all.remove(all.size() - 1);
    }
  }

  void clear() {
    all.clear();
  }
}
