package dev.opaline.stm.sql;

import java.sql.SQLException;
import java.util.ArrayList;
import java.util.List;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A statement that acts on the transaction itself. These have to be known by their words, since
 * asking the database afterwards would be too late to keep rows from being committed.
 *
 * @param words the statement, as {@link Script} gives it
 */
public record Command(Kind kind, String words) {
  /** What a statement does, and how it is told. The first that matches counts. */
  public enum Kind {
    SETS_SAVEPOINT("savepoint\\b.*"),
    ROLLS_BACK_TO_SAVEPOINT("rollback( \\w+)? to\\b.*"),
    RELEASES_SAVEPOINT("release\\b.*"),
    ROLLS_BACK("(rollback|abort)\\b.*"),
    COMMITS("(commit|end|prepare transaction)\\b.*"),
    SETS_AUTO_COMMIT(
        "set ((@@)?(session|local) |@@)?autocommit\\b(?! (0|off|false)\\b).*|set .* (@@)?autocommit (1|on|true)\\b.*"),

    /** It commits on MariaDB. Other forms of "begin" open procedural code. */
    BEGINS(
        "start transaction\\b.*|begin( work| transaction)?|lock tables? (.* )?(read|write)\\b.*"),

    /** It changes the schema or a setting, on a database that commits at that. */
    DEFINES(
        "(create|alter|drop|truncate|grant|revoke|rename|comment|analyze|optimize|repair|flush|runscript)\\b.*");

    @SuppressWarnings("ImmutableEnumChecker") // a pattern is immutable
    private final Pattern pattern;

    Kind(String pattern) {
      this.pattern = Pattern.compile(pattern);
    }
  }

  private static final String[] PLAIN = {"select", "update", "insert", "delete"};

  // These begin procedural code, whose own statements end in semicolons too.
  private static final Pattern RUNS_BODY =
      Pattern.compile(
          "(begin|declare) (?!(work|transaction|deferred|immediate|exclusive|isolation|read)\\b|.*\\bcursor (with.* )?for\\b).*");
  private static final Pattern STORES_BODY =
      Pattern.compile("create .*\\b(trigger|function|procedure|package|event)\\b.*\\bbegin\\b.*");

  /** What may stand before a statement on MariaDB. */
  private static final Pattern LEAD_IN =
      Pattern.compile(
          "^((set statement .*? for|(\\w+ )?(begin( not atomic)?(?! work$)|loop|repeat|(while|for) .*? do)|(if|elseif|case|when) .*? then|else) )+");

  /** The commands among the statements of this SQL, in order. */
  public static List<Command> in(String sql, WatchedTransaction transaction) throws SQLException {
    if (isOnePlainStatement(sql)) {
      return List.of();
    }
    List<Command> found = new ArrayList<>(0);
    boolean inStoredBody = false; // none of which runs now
    boolean hasRunBody = false;
    for (String statement : Script.statementsOf(sql, transaction.dialect())) {
      boolean isEnd = statement.equals("end") || statement.startsWith("end ");
      boolean isMaria = transaction.dialect() == Dialect.MARIADB;
      String words = isMaria ? LEAD_IN.matcher(statement).replaceFirst("") : statement;
      Kind kind =
          inStoredBody || (isEnd && (hasRunBody || isMaria)) ? null : kindOf(words, transaction);
      if (kind != null) {
        found.add(new Command(kind, words));
      }
      hasRunBody |= RUNS_BODY.matcher(statement).matches();
      inStoredBody = inStoredBody ? !isEnd : STORES_BODY.matcher(statement).matches();
    }

    return found;
  }

  /** The usual statements pass without being taken apart. */
  private static boolean isOnePlainStatement(String sql) {
    for (String word : PLAIN) {
      if (sql.regionMatches(true, 0, word, 0, word.length())) {
        return sql.indexOf(';') < 0;
      }
    }
    return false;
  }

  private static @Nullable Kind kindOf(String statement, WatchedTransaction transaction)
      throws SQLException {
    for (Kind kind : Kind.values()) {
      if (kind.pattern.matcher(statement).matches()) {
        return kind != Kind.DEFINES || definitionCommits(statement, transaction) ? kind : null;
      }
    }
    return transaction.dialect().commitsAt(statement) ? Kind.DEFINES : null;
  }

  private static boolean definitionCommits(String statement, WatchedTransaction transaction)
      throws SQLException {
    return transaction.connection.getMetaData().dataDefinitionCausesTransactionCommit()
        && !transaction.dialect().definesWithoutCommit(statement);
  }

  public String firstWord() {
    int space = words.indexOf(' ');
    return space < 0 ? words : words.substring(0, space);
  }

  /** The name of the savepoint. */
  public String lastWord() {
    return words.substring(words.lastIndexOf(' ') + 1);
  }
}
