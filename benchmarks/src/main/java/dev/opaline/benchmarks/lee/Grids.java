package dev.opaline.benchmarks.lee;

import static dev.opaline.benchmarks.report.Contender.CLOJURE;
import static dev.opaline.benchmarks.report.Contender.LOCK;
import static dev.opaline.benchmarks.report.Contender.OPALINE;
import static dev.opaline.benchmarks.report.Contender.SCALASTM;

import clojure.lang.Ref;
import dev.opaline.benchmarks.peers.Clojure;
import dev.opaline.benchmarks.peers.Multiverse;
import dev.opaline.benchmarks.peers.ScalaStm;
import dev.opaline.benchmarks.report.Contender;
import dev.opaline.examples.lee.Grid;
import dev.opaline.examples.lee.OpalineGrid;
import java.util.Arrays;
import java.util.concurrent.locks.ReentrantLock;
import java.util.function.Function;
import java.util.function.IntToLongFunction;
import org.multiverse.api.Txn;
import org.multiverse.api.TxnExecutor;
import org.multiverse.api.callables.TxnCallable;
import org.multiverse.stms.gamma.transactionalobjects.GammaTxnLong;
import scala.concurrent.stm.InTxn;

/**
 * Each contender's grid for the router. All their searches read each cell by itself, outside any
 * transaction or lock.
 */
final class Grids {
  private Grids() {}

  static Contender[] contenders() {
    return new Contender[] {
      Contender.OPALINE,
      Contender.MULTIVERSE,
      Contender.SCALASTM,
      Contender.CLOJURE,
      Contender.LOCK,
      Contender.ARRAY
    };
  }

  static Grid create(Contender contender, int cells) {
    return switch (contender) {
      case OPALINE -> new OpalineGrid(cells);
      case MULTIVERSE -> new MultiverseGrid(cells);
      case SCALASTM -> new ScalaGrid(cells);
      case CLOJURE -> new ClojureGrid(cells);
      case LOCK -> new LockedGrid(cells);
      case ARRAY -> new ArrayGrid(cells);
      default -> throw new IllegalArgumentException(contender + " has no grid");
    };
  }

  private static Grid.View readingBy(IntToLongFunction depth) {
    return new Grid.View() {
      @Override
      public long depth(int cell) {
        return depth.applyAsLong(cell);
      }

      @Override
      public void deepen(int cell) {
        throw new UnsupportedOperationException("A survey only reads");
      }
    };
  }

  /** For one thread only. */
  private static class ArrayGrid implements Grid, Grid.View {
    private final long[] depths;

    ArrayGrid(int cells) {
      depths = new long[cells];
    }

    @Override
    public <R> R atomically(Function<View, R> work) {
      return work.apply(this);
    }

    @Override
    public <R> R survey(Function<View, R> search) {
      return search.apply(this);
    }

    @Override
    public long depth(int cell) {
      return depths[cell];
    }

    @Override
    public void deepen(int cell) {
      depths[cell]++;
    }

    @Override
    public long finalDepth(int cell) {
      return depths[cell];
    }
  }

  private static final class LockedGrid extends ArrayGrid {
    private final ReentrantLock lock = new ReentrantLock();

    LockedGrid(int cells) {
      super(cells);
    }

    @Override
    public <R> R atomically(Function<View, R> work) {
      lock.lock();
      try {
        return work.apply(this);
      } finally {
        lock.unlock();
      }
    }
  }

  private static final class MultiverseGrid implements Grid {
    private final TxnExecutor executor = Multiverse.newExecutor();
    private final GammaTxnLong[] depths;

    MultiverseGrid(int cells) {
      depths = new GammaTxnLong[cells];
      Arrays.setAll(depths, cell -> new GammaTxnLong(Multiverse.STM, 0));
    }

    @Override
    public <R> R atomically(Function<View, R> work) {
      return executor.execute((TxnCallable<R>) txn -> work.apply(view(txn)));
    }

    @Override
    public <R> R survey(Function<View, R> search) {
      return search.apply(readingBy(cell -> depths[cell].atomicWeakGet()));
    }

    private View view(Txn txn) {
      return new View() {
        @Override
        public long depth(int cell) {
          return depths[cell].get(txn);
        }

        @Override
        public void deepen(int cell) {
          depths[cell].incrementAndGet(txn, 1);
        }
      };
    }

    @Override
    public long finalDepth(int cell) {
      return depths[cell].atomicGet();
    }
  }

  private static final class ScalaGrid implements Grid {
    private final scala.concurrent.stm.Ref<Object>[] depths;

    ScalaGrid(int cells) {
      depths = ScalaStm.longRefs(cells, 0);
    }

    @Override
    public <R> R atomically(Function<View, R> work) {
      return ScalaStm.atomic(txn -> work.apply(view(txn)));
    }

    @Override
    public <R> R survey(Function<View, R> search) {
      return search.apply(readingBy(this::finalDepth));
    }

    private View view(InTxn txn) {
      return new View() {
        @Override
        public long depth(int cell) {
          return ScalaStm.get(depths[cell], txn);
        }

        @Override
        public void deepen(int cell) {
          ScalaStm.add(depths[cell], 1, txn);
        }
      };
    }

    @Override
    public long finalDepth(int cell) {
      return (Long) depths[cell].single().get();
    }
  }

  private static final class ClojureGrid implements Grid, Grid.View {
    private final Ref[] depths;

    ClojureGrid(int cells) {
      depths = Clojure.longRefs(cells, 0);
    }

    @Override
    public <R> R atomically(Function<View, R> work) {
      return Clojure.dosync(() -> work.apply(this));
    }

    @Override
    public <R> R survey(Function<View, R> search) {
      return search.apply(this);
    }

    @Override
    public long depth(int cell) {
      return Clojure.get(depths[cell]);
    }

    @Override
    public void deepen(int cell) {
      Clojure.add(depths[cell], 1);
    }

    @Override
    public long finalDepth(int cell) {
      return depth(cell);
    }
  }
}
