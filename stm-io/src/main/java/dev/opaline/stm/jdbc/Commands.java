package dev.opaline.stm.jdbc;

import java.sql.Connection;
import java.sql.SQLException;
import java.util.Locale;
import java.util.regex.Pattern;

/** Refuses SQL that would end the database's transaction in the middle of a block. */
final class Commands {
  private static final Pattern ENDS_LAST =
      Pattern.compile("(?i);\\s*(commit|rollback)(\\s+(work|transaction))?[\\s;]*$");
  private static final Pattern TO_SAVEPOINT =
      Pattern.compile("(?is)rollback\\s+(\\w+\\s+)?to\\s.*");
  private static final Pattern AUTO_COMMIT = Pattern.compile("(?is)set\\s+autocommit\\b.*");

  /** Other forms of "begin" open procedural code, and other forms of "lock" commit nowhere. */
  private static final Pattern COMMITS_ON_MYSQL =
      Pattern.compile(
          "(?is)start\\s+transaction\\b.*|begin(\\s+(work|transaction))?[\\s;]*|lock\\s+tables?\\s.*\\s(read|write)\\b.*");

  private static final String[] PLAIN = {"select", "update", "insert", "delete"};

  private Commands() {}

  static void check(String sql, Connection connection) throws SQLException {
    int start = firstWord(sql);
    if (!beginsPlainly(sql, start)) {
      checkFirstWord(sql, start, connection);
    }
    if (sql.indexOf(';') >= 0 && ENDS_LAST.matcher(sql).find()) {
      throw endsTransaction("A closing commit or rollback");
    }
  }

  /** The usual statements pass without being taken apart. */
  private static boolean beginsPlainly(String sql, int start) {
    for (String word : PLAIN) {
      if (sql.regionMatches(true, start, word, 0, word.length())) {
        return true;
      }
    }
    return false;
  }

  private static void checkFirstWord(String sql, int start, Connection connection)
      throws SQLException {
    int end = start;
    while (end < sql.length() && Character.isLetter(sql.charAt(end))) {
      end++;
    }
    String word = sql.substring(start, end).toLowerCase(Locale.ROOT);
    switch (word) {
      case "commit", "end", "abort" -> throw endsTransaction(word);
      case "rollback" -> {
        throw TO_SAVEPOINT.matcher(sql.substring(start)).matches()
            ? new IllegalStateException(
                "A block does not know of savepoints that are named in SQL; use Connection.setSavepoint, or a nested atomic(...)")
            : endsTransaction(word);
      }
      case "begin", "start", "lock" -> {
        if (COMMITS_ON_MYSQL.matcher(sql.substring(start)).matches()) {
          throw endsTransaction(word);
        }
      }
      case "set" -> {
        if (AUTO_COMMIT.matcher(sql.substring(start)).matches()) {
          throw endsTransaction("set autocommit");
        }
      }
      case "create",
          "alter",
          "drop",
          "truncate",
          "grant",
          "revoke",
          "rename",
          "comment",
          "analyze",
          "optimize",
          "repair",
          "flush" -> {
        if (connection.getMetaData().dataDefinitionCausesTransactionCommit()) {
          throw new IllegalStateException(
              "This database commits at '"
                  + word
                  + "', which no block could undo; run that statement outside the block");
        }
      }
      default -> {}
    }
  }

  /** Where the text begins, after white space and comments. */
  private static int firstWord(String sql) {
    int at = 0;
    while (at < sql.length()) {
      String closer = sql.startsWith("--", at) ? "\n" : sql.startsWith("/*", at) ? "*/" : null;
      if (closer != null) {
        int close = sql.indexOf(closer, at + 2);
        at = close < 0 ? sql.length() : close + closer.length();
      } else if (Character.isWhitespace(sql.charAt(at))) {
        at++;
      } else {
        break;
      }
    }
    return at;
  }

  static IllegalStateException endsTransaction(String what) {
    return new IllegalStateException(
        what
            + " would end the database's transaction apart from the block's; the block commits by returning, and rolls back by throwing");
  }
}
