package dev.opaline.stm;

import dev.opaline.stm.engine.Cell;
import dev.opaline.stm.engine.LoneWrite;
import dev.opaline.stm.engine.RefCell;
import dev.opaline.stm.graph.Anatomy;
import java.util.List;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/** One class of refs, as a part of a graph. */
final class RefAnatomy<T> extends Anatomy {
  static {
    add(TLong.class, List::of, ref -> finished(new TLong(ref.get())));
    add(TInt.class, List::of, ref -> finished(new TInt(ref.get())));
    add(TDouble.class, List::of, ref -> finished(new TDouble(ref.get())));
    add(TBoolean.class, List::of, ref -> finished(new TBoolean(ref.get())));
    add(TCounter.class, TCounter::cells, counter -> finished(new TCounter(counter.sum())));
    add(TLongArray.class, TLongArray::cells, array -> finished(new TLongArray(array.toArray())));
    add(
        TRef.class,
        List::of,
        ref ->
            Draft.of(
                new TRef<@Nullable Object>(),
                (copy, parts) -> LoneWrite.initialize(copy, parts[0])));
    add(
        TArray.class,
        RefAnatomy::elementsOf,
        array -> Draft.of(new TArray<@Nullable Object>(array.length()), RefAnatomy::fill));
    Stream.of(
            TClock.class,
            Transactor.class,
            TLocal.class,
            ElidedLock.class,
            ElidedCondition.class,
            Hold.class)
        .forEach(Anatomy::registerLeaf);
  }

  private final Class<T> type;
  private final Function<T, List<Cell>> cells;
  private final Function<T, Draft> draft;

  private RefAnatomy(Class<T> type, Function<T, List<Cell>> cells, Function<T, Draft> draft) {
    this.type = type;
    this.cells = cells;
    this.draft = draft;
  }

  /** The initializer does the work, once. */
  static void registerAll() {}

  private static <T> void add(
      Class<T> type, Function<T, List<Cell>> cells, Function<T, Draft> draft) {
    register(type, new RefAnatomy<>(type, cells, draft));
  }

  private static List<Cell> elementsOf(TArray<?> array) {
    return array.cells();
  }

  private static Draft finished(Object copy) {
    return new Draft(copy, parts -> copy);
  }

  private static void fill(TArray<?> copy, @Nullable Object[] parts) {
    List<Cell> elements = copy.cells();
    for (int i = 0; i < parts.length; i++) {
      LoneWrite.initialize((RefCell) elements.get(i), parts[i]);
    }
  }

  @Override
  protected List<Cell> cells(Object object) {
    return cells.apply(type.cast(object));
  }

  @Override
  protected @Nullable Object[] parts(Object object) {
    if (object instanceof TRef<?> ref) {
      return new @Nullable Object[] {ref.get()};
    }
    return object instanceof TArray<?> array
        ? array.cells().stream().map(cell -> RefOperations.get((RefCell) cell)).toArray()
        : super.parts(object);
  }

  @Override
  protected boolean mayHaveNoCells(Object object) {
    return object instanceof TArray<?> || object instanceof TLongArray;
  }

  @Override
  protected Draft draft(Object object) {
    return draft.apply(type.cast(object));
  }
}
