package dev.opaline.stm;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.Names;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Set;
import org.jspecify.annotations.Nullable;

/** All the attempts that {@link Transactor#withMaxAttempts} allows have conflicted. */
public final class ConflictException extends StmException {
  private static final long serialVersionUID = 1L;
  private static final int SHOWN = 10;

  private final transient @Nullable List<Object> conflicts;

  private final transient @Nullable List<Object> writes;

  private ConflictException(String message, List<Object> conflicts, List<Object> writes) {
    super(message);
    this.conflicts = conflicts;
    this.writes = writes;
  }

  static ConflictException of(Options options, List<Cell> inConflict, List<Cell> written) {
    return new ConflictException(
        "%s gave up after %s conflicting attempt(s), and nothing was committed; in conflict: %s"
            .formatted(
                options.subject(), options.maxAttempts(), Names.describe(inConflict, SHOWN, true)),
        subjectsOf(inConflict),
        subjectsOf(written));
  }

  private static List<Object> subjectsOf(List<Cell> cells) {
    Set<Object> seen = Collections.newSetFromMap(new IdentityHashMap<>());
    return cells.stream().map(Names::subject).filter(seen::add).toList();
  }

  /**
   * The objects that other transactions changed under this one, each once. An element is listed as
   * its array or collection. Empty after serialization.
   */
  public List<Object> conflicts() {
    return conflicts == null ? List.of() : conflicts;
  }

  /**
   * The objects that the last attempt would have changed, as far as it got, listed like {@link
   * #conflicts}. Empty after serialization.
   */
  public List<Object> writes() {
    return writes == null ? List.of() : writes;
  }
}
