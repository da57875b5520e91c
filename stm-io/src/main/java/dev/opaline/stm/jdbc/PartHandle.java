package dev.opaline.stm.jdbc;

import dev.opaline.stm.sql.Calls;
import java.lang.reflect.Method;
import java.sql.SQLException;
import java.sql.Statement;
import org.jspecify.annotations.Nullable;

/** A statement, a result set or the metadata of a block's connection. */
final class PartHandle extends Handle {
  private final JdbcTransaction transaction;
  private final Object target;

  /** The handle of the statement that has made this result set, if one has. */
  private final @Nullable Object maker;

  PartHandle(
      Enlistment enlistment, JdbcTransaction transaction, Object target, @Nullable Object maker) {
    super(enlistment);
    this.transaction = transaction;
    this.target = target;
    this.maker = maker;
  }

  @Override
  @Nullable Object call(Object proxy, Method method, @Nullable Object[] arguments)
      throws Throwable {
    String name = method.getName();
    // These are for any thread at any time. Afterwards the connection may be another's.
    if (name.equals("close") || name.equals("cancel") || name.equals("isClosed")) {
      if (transaction.isOver()) {
        return name.equals("isClosed") ? true : null;
      }
      Object result = ask(transaction, target, method, arguments);
      if (name.equals("close") && target instanceof Statement statement) {
        transaction.borrowed().closed(statement);
      }
      return result;
    }
    enlistment.requireInBlock();
    if (transaction.isOver()) {
      throw Enlistment.outsideItsBlock();
    }
    Object result = passOn(method, arguments);
    return wrap(transaction, method, result, target instanceof Statement ? proxy : maker);
  }

  private @Nullable Object passOn(Method method, @Nullable Object[] arguments) throws Throwable {
    String name = method.getName();
    if (Calls.executes(name)) {
      enlistment.requireWritable();
      checkText(arguments);
      transaction.beforeChange(target instanceof Statement statement ? statement : null);
      Object result = attempt(transaction, target, method, arguments);
      transaction.watched().noteWork();
      return result;
    }
    if (Calls.fetches(name)) {
      return attempt(transaction, target, method, arguments);
    }
    if (name.equals("addBatch")) {
      checkText(arguments);
    } else if (name.equals("setQueryTimeout")) {
      transaction.borrowed().beforeQueryTimeout((Statement) target);
    }

    return ask(transaction, target, method, arguments);
  }

  private void checkText(@Nullable Object[] arguments) throws SQLException {
    if (arguments.length > 0 && arguments[0] instanceof String sql) {
      EarlyEnds.check(sql, transaction.watched());
    }
  }
}
