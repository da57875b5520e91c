package dev.opaline.stm.sql;

import java.util.Collections;
import java.util.List;
import java.util.Set;
import java.util.WeakHashMap;
import javax.sql.DataSource;

/** The data sources that give each block its own connection, so that Spring must not keep one. */
public final class EnlistingSources {
  private static final Set<DataSource> ALL = Collections.newSetFromMap(new WeakHashMap<>());

  private static volatile boolean hasAny;

  private EnlistingSources() {}

  public static void add(DataSource source) {
    synchronized (ALL) {
      ALL.add(source);
      hasAny = true;
    }
  }

  public static List<DataSource> all() {
    if (!hasAny) {
      return List.of();
    }
    synchronized (ALL) {
      return List.copyOf(ALL);
    }
  }
}
