package dev.opaline.benchmarks.store;

import dev.opaline.benchmarks.report.Contender;
import dev.opaline.stm.TLong;
import dev.opaline.stm.store.TStore;
import java.io.Closeable;
import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.nio.file.Path;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.util.Date;
import java.util.List;
import java.util.concurrent.atomic.AtomicLong;
import org.h2.mvstore.MVMap;
import org.h2.mvstore.MVStore;
import org.prevayler.Prevayler;
import org.prevayler.PrevaylerFactory;
import org.prevayler.SureTransactionWithQuery;
import org.prevayler.foundation.serialization.Serializer;

/** One hot number in an embedded store, in the form that is fastest there. */
interface Sequence extends Closeable {
  /** Adds one, and returns the result once that is synced. */
  long next();

  static Sequence open(Contender contender, Path folder) throws Exception {
    return switch (contender) {
      case OPALINE -> new InOpaline(TStore.open(folder));
      case PREVAYLER -> new InPrevayler(folder);
      case MVSTORE -> new InMvStore(folder);
      case SQLITE -> new InSqlite(folder);
      default -> throw new IllegalArgumentException(contender + " is no store");
    };
  }

  final class InOpaline implements Sequence {
    private final TStore store;
    private final TLong last;

    InOpaline(TStore store) {
      this.store = store;
      last = store.number("last", 0);
    }

    @Override
    public long next() {
      return last.update(number -> number + 1);
    }

    @Override
    public void close() throws IOException {
      store.close();
    }
  }

  /** Its journal has one byte for a transaction, which is not copied. Threads share syncs. */
  final class InPrevayler implements Sequence, Serializer {
    private final Prevayler<AtomicLong> prevayler;

    private enum Next implements SureTransactionWithQuery<AtomicLong, Long> {
      INSTANCE;

      @Override
      @SuppressWarnings("JavaUtilDate") // Prevayler's signature
      public Long executeAndQuery(AtomicLong last, Date time) {
        return last.incrementAndGet();
      }
    }

    InPrevayler(Path folder) throws Exception {
      PrevaylerFactory<AtomicLong> factory = new PrevaylerFactory<>();
      factory.configurePrevalentSystem(new AtomicLong());
      factory.configurePrevalenceDirectory(folder.toString());
      factory.configureTransactionDeepCopy(false);
      factory.configureJournalDiskSync(true);
      factory.configureJournalSerializer("journal", this);
      prevayler = factory.create();
    }

    @Override
    public void writeObject(OutputStream stream, Object transaction) throws IOException {
      stream.write(0);
    }

    @Override
    public Object readObject(InputStream stream) {
      return Next.INSTANCE;
    }

    @Override
    public long next() {
      return prevayler.execute(Next.INSTANCE);
    }

    @Override
    public void close() throws IOException {
      prevayler.close();
    }
  }

  /** Without its transaction layer. A commit takes along what other threads have changed. */
  final class InMvStore implements Sequence {
    private final MVStore store;
    private final MVMap<Integer, Long> map;

    InMvStore(Path folder) {
      store =
          new MVStore.Builder()
              .fileName(folder.resolve("mv").toString())
              .autoCommitDisabled()
              .open();
      store.setRetentionTime(0); // faster than the default, which keeps old blocks for 45 s
      map = store.openMap("last");
    }

    @Override
    public long next() {
      long next;
      synchronized (map) {
        next = map.getOrDefault(0, 0L) + 1;
        map.put(0, next);
      }
      store.commit();
      store.sync();
      return next;
    }

    @Override
    public void close() {
      store.close();
    }
  }

  /** One connection that keeps its file locks, since SQLite has one writer at a time anyway. */
  final class InSqlite implements Sequence {
    private final Connection connection;
    private final PreparedStatement update;
    private long last;

    InSqlite(Path folder) throws SQLException {
      connection = DriverManager.getConnection("jdbc:sqlite:" + folder.resolve("db"));
      try (Statement statement = connection.createStatement()) {
        for (String setting :
            List.of("locking_mode=exclusive", "journal_mode=wal", "synchronous=full")) {
          statement.execute("pragma " + setting);
        }
        statement.execute("create table if not exists last as select 0 as n");
        try (ResultSet row = statement.executeQuery("select n from last")) {
          last = row.next() ? row.getLong(1) : 0;
        }
      }
      update = connection.prepareStatement("update last set n = n + 1");
    }

    @Override
    public synchronized long next() {
      try {
        update.executeUpdate();
        return ++last;
      } catch (SQLException e) {
        throw new IllegalStateException(e);
      }
    }

    @Override
    public void close() throws IOException {
      try {
        connection.close();
      } catch (SQLException e) {
        throw new IOException(e);
      }
    }
  }
}
