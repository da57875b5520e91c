package dev.opaline.stm.sql;

import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Set;

/**
 * Cuts SQL into statements, and those into words. It leaves out comments and all that is quoted,
 * except for the name of a savepoint, the value of {@code autocommit} and the text of an {@code
 * execute immediate}.
 */
final class Script {
  private static final Set<String> NAME_SAVEPOINTS = Set.of("savepoint", "release", "rollback");
  private static final List<String> RUNS_TEXT = List.of("execute", "immediate");

  private final String sql;
  private final Dialect dialect;
  private int at;

  private Script(String sql, Dialect dialect) {
    this.sql = sql;
    this.dialect = dialect;
  }

  /**
   * Each statement as its words, in lower case unless they were quoted, with one space between
   * them.
   */
  static List<String> statementsOf(String sql, Dialect dialect) {
    return new Script(sql, dialect).statements();
  }

  private List<String> statements() {
    List<String> all = new ArrayList<>();
    List<String> words = new ArrayList<>();
    while (at <= sql.length()) {
      int start = at;
      if (at == sql.length() || sql.charAt(at) == ';') {
        if (!words.isEmpty()) {
          all.add(String.join(" ", words));
          words.clear();
        }
        at++;
      } else if (skipQuoted()) {
        String text = sql.substring(start + 1, Math.max(start + 1, at - 1));
        if (words.equals(RUNS_TEXT)) {
          all.addAll(statementsOf(text.replace("''", "'"), dialect));
        } else if (!words.isEmpty() && NAME_SAVEPOINTS.contains(words.get(0))) {
          words.add(text.replace(' ', '_'));
        } else if (!words.isEmpty() && words.get(words.size() - 1).endsWith("autocommit")) {
          words.add(text.toLowerCase(Locale.ROOT));
        }
      } else if (!skipComment()) {
        skipWord();
        if (at > start) {
          words.add(sql.substring(start, at).toLowerCase(Locale.ROOT));
        } else {
          at++;
        }
      }
    }
    return all;
  }

  private void skipWord() {
    while (at < sql.length() && (isWordPart(at) || "$@".indexOf(sql.charAt(at)) >= 0)) {
      at++;
    }
  }

  private boolean isWordPart(int index) {
    return Character.isLetterOrDigit(sql.charAt(index)) || sql.charAt(index) == '_';
  }

  private boolean skipComment() {
    boolean isMaria = dialect == Dialect.MARIADB;
    boolean dashes =
        sql.startsWith("--", at)
            && (!isMaria || at + 2 == sql.length() || Character.isWhitespace(sql.charAt(at + 2)));
    if (dashes
        || (isMaria && sql.charAt(at) == '#')
        || (dialect == Dialect.H2 && sql.startsWith("//", at))) {
      skipPast("\n", at);
    } else if (isMaria && (sql.startsWith("/*!", at) || sql.startsWith("/*M!", at))) {
      skipPast("!", at); // the server runs what is in such a comment, after a version number
      while (at < sql.length() && Character.isDigit(sql.charAt(at))) {
        at++;
      }
    } else if (sql.startsWith("/*", at)) {
      skipBlockComment(dialect == Dialect.POSTGRESQL || dialect == Dialect.H2);
    } else {
      return false;
    }
    return true;
  }

  private void skipBlockComment(boolean nests) {
    at += 2;
    for (int open = 1; open > 0 && at < sql.length(); ) {
      int change = sql.startsWith("*/", at) ? -1 : nests && sql.startsWith("/*", at) ? 1 : 0;
      open += change;
      at += change == 0 ? 1 : 2;
    }
  }

  private boolean skipQuoted() {
    char first = sql.charAt(at);
    if (first == '\'' || first == '"' || first == '`') {
      skipString(dialect == Dialect.MARIADB && first != '`');
    } else if (dialect == Dialect.POSTGRESQL && sql.regionMatches(true, at, "e'", 0, 2)) {
      at++;
      skipString(true);
    } else if (first == '[' && dialect == Dialect.SQLITE) {
      skipPast("]", at);
    } else {
      return first == '$'
          && (dialect == Dialect.POSTGRESQL || dialect == Dialect.H2)
          && skipDollarQuoted();
    }
    return true;
  }

  private void skipString(boolean hasEscapes) {
    char quote = sql.charAt(at++);
    while (at < sql.length()) {
      char next = sql.charAt(at++);
      boolean isDoubled = next == quote && at < sql.length() && sql.charAt(at) == quote;
      if (isDoubled || (next == '\\' && hasEscapes && at < sql.length())) {
        at++;
      } else if (next == quote) {
        return;
      }
    }
  }

  private boolean skipDollarQuoted() {
    int end = at + 1;
    while (end < sql.length() && isWordPart(end)) {
      end++;
    }
    if (!sql.startsWith("$", end)) {
      return false;
    }
    skipPast(sql.substring(at, end + 1), end + 1);
    return true;
  }

  private void skipPast(String closer, int from) {
    int found = sql.indexOf(closer, from);
    at = found < 0 ? sql.length() : found + closer.length();
  }
}
