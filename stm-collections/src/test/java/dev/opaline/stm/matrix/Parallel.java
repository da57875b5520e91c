package dev.opaline.stm.matrix;

import dev.opaline.stm.collections.TList;
import dev.opaline.stm.model.Scenarios;
import java.util.List;
import java.util.stream.Stream;

/** Lincheck's test object: a race whose call can be made to begin while its block is open. */
public final class Parallel extends Serial {
  /**
   * At each call that it follows, Lincheck asks the receiver whether it equals {@code System.out}.
   * A list would answer with a transaction, which can wait for a thread that Lincheck has stopped.
   * These classes only pass calls on to those that hold the state.
   */
  private static final List<Class<?>> CALLERS_OF_LISTS =
      Stream.concat(
              Stream.<Class<?>>of(CollectionKinds.class),
              Stream.<Class<?>>iterate(
                  TList.class, type -> type != Object.class, Class::getSuperclass))
          .toList();

  private final Meeting meeting = new Meeting();

  public Parallel() {
    Scenarios.watchLoadedClasses(CALLERS_OF_LISTS);
  }

  @Override
  public String callInOpenBlock() {
    meeting.attend();
    return call();
  }

  @Override
  public String openBlock() {
    return run.blockUntil(meeting);
  }
}
