package dev.opaline.stm.jdbc;

import java.lang.reflect.Method;
import java.sql.SQLException;
import java.sql.Statement;
import org.jspecify.annotations.Nullable;

/** A statement, a result set or the metadata of a block's connection. */
final class PartHandle extends Handle {
  private final Work work;
  private final Object target;

  /** The handle of the statement that has made this result set, if one has. */
  private final @Nullable Object maker;

  PartHandle(Enlistment enlistment, Work work, Object target, @Nullable Object maker) {
    super(enlistment);
    this.work = work;
    this.target = target;
    this.maker = maker;
  }

  @Override
  @Nullable Object call(Object proxy, Method method, @Nullable Object[] arguments)
      throws Throwable {
    String name = method.getName();
    // These are for any thread at any time. Afterwards the connection may be another's.
    if (name.equals("close") || name.equals("cancel") || name.equals("isClosed")) {
      if (work.isOver()) {
        return name.equals("isClosed") ? true : null;
      }
      Object result = ask(work, target, method, arguments);
      if (name.equals("close") && target instanceof Statement statement) {
        work.loan().closed(statement);
      }
      return result;
    }
    enlistment.requireInBlock();
    if (work.isOver()) {
      throw Enlistment.outsideItsBlock();
    }
    Object result = passOn(method, arguments);
    return wrap(work, method, result, target instanceof Statement ? proxy : maker);
  }

  private @Nullable Object passOn(Method method, @Nullable Object[] arguments) throws Throwable {
    switch (method.getName()) {
      case "execute",
          "executeQuery",
          "executeUpdate",
          "executeLargeUpdate",
          "executeBatch",
          "executeLargeBatch",
          "insertRow",
          "updateRow",
          "deleteRow" -> {
        enlistment.requireWritable();
        checkText(arguments);
        work.beforeChange(target instanceof Statement statement ? statement : null);
        return attempt(work, target, method, arguments);
      }
      case "next", "getMoreResults" -> {
        return attempt(work, target, method, arguments); // the statement may still be running
      }
      case "addBatch" -> checkText(arguments);
      case "setQueryTimeout" -> work.loan().beforeQueryTimeout((Statement) target);
      default -> {}
    }
    return ask(work, target, method, arguments);
  }

  private void checkText(@Nullable Object[] arguments) throws SQLException {
    if (arguments.length > 0 && arguments[0] instanceof String sql) {
      Commands.check(sql, work.loan().connection);
    }
  }
}
