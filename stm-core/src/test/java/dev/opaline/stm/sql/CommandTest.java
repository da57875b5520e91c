package dev.opaline.stm.sql;

import static org.assertj.core.api.Assertions.assertThat;

import java.sql.Connection;
import java.sql.DatabaseMetaData;
import java.sql.SQLException;
import java.util.Map;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class CommandTest {
  private static <T> T answering(Class<T> type, Map<String, Object> answers) {
    return Calls.proxy(type, (proxy, method, arguments) -> answers.get(method.getName()));
  }

  @ParameterizedTest
  @CsvSource(
      delimiter = '|',
      quoteCharacter = '~',
      textBlock =
          """
      H2         | select 1                                                         |
      H2         | insert into t values (1); COMMIT; insert into t values (2)       | COMMITS
      H2         | select '; commit', "; commit", $$; commit$$ -- ; commit          |
      H2         | select 'it''s'; /* a /* nested */ ; commit */ rollback work      | ROLLS_BACK
      H2         | select 1; create table t(n int)                                  | DEFINES
      H2         | create local temporary table t(n int) transactional              |
      H2         | savepoint a; rollback to savepoint a                             | SETS_SAVEPOINT ROLLS_BACK_TO_SAVEPOINT
      PostgreSQL | select '\\'; commit                                              | COMMITS
      PostgreSQL | select e'\\'; commit'                                            |
      PostgreSQL | do $x$ begin perform 1; end $x$; select $1; end                  | COMMITS
      PostgreSQL | create function f() returns int begin atomic select 1; end; end  | COMMITS
      PostgreSQL | declare c no scroll cursor for select 1; end                     | COMMITS
      PostgreSQL | create table t(n int); lock table t in share mode                |
      PostgreSQL | prepare transaction 'x'                                          | COMMITS
      PostgreSQL | begin; select case when true then 1 end; abort                   | BEGINS ROLLS_BACK
      MariaDB    | select '\\'; commit' # ; commit                                  |
      MariaDB    | select 1--1; commit                                              | COMMITS
      MariaDB    | /*!50000 commit */                                               | COMMITS
      MariaDB    | set @@session.autocommit = 1                                     | SETS_AUTO_COMMIT
      MariaDB    | set @x = 0, autocommit = on                                      | SETS_AUTO_COMMIT
      MariaDB    | set @old = @@autocommit, autocommit = 0; set names utf8          |
      MariaDB    | check table t; analyze select 1; drop prepare p                  | DEFINES
      MariaDB    | execute immediate 'commit'; execute immediate 'select ''; end''' | COMMITS
      MariaDB    | set statement max_statement_time = 1 for create table t(n int)   | DEFINES
      MariaDB    | begin not atomic commit; end; if 1 then rollback; end if         | COMMITS ROLLS_BACK
      H2         | create temporary table t(n int); declare local temporary table u | DEFINES DEFINES
      H2         | set referential_integrity false; set mode mysql; script          | DEFINES DEFINES DEFINES
      MariaDB    | set autocommit = 'OFF'; analyze insert into t values (1)         |
      MariaDB    | for i in 1..2 do commit; end for; l: loop commit; end loop l     | COMMITS COMMITS
      MariaDB    | begin not atomic begin commit; end; end; begin work              | COMMITS BEGINS
      H2         | alter table t set referential_integrity false                    |
      H2         | declare local temporary table t(n int) transactional             |
      H2         | set @x = 1; set schema s; set lock_timeout 1; set time zone 'Z'  |
      H2         | savepoint "a; commit"; release savepoint "a; commit"             | SETS_SAVEPOINT RELEASES_SAVEPOINT
      MariaDB    | lock tables `t` write                                            | BEGINS
      MariaDB    | create temporary table t(n int); truncate t                      | DEFINES
      MariaDB    | begin not atomic if 1 then select 1; end if; end                 |
      MariaDB    | begin not atomic select 1; commit; end                           | COMMITS
      SQLite     | create trigger x after insert on [a;commit] begin select 1; end  |
      SQLite     | create table t(begin int); commit                | COMMITS
      Oracle     | declare n number; begin n := 1; end;                             |
      SQLite     | select 'never closed; commit                                     |
      """)
  void commandsAreFoundAnywhereButInQuotesAndComments(String product, String sql, String kinds)
      throws SQLException {
    DatabaseMetaData metadata =
        answering(
            DatabaseMetaData.class,
            Map.of(
                "getDatabaseProductName",
                product,
                "dataDefinitionCausesTransactionCommit",
                product.matches("H2|MariaDB")));
    Connection connection = answering(Connection.class, Map.of("getMetaData", metadata));

    assertThat(Command.in(sql, new WatchedTransaction(connection)))
        .map(command -> command.kind().name())
        .containsExactly(kinds == null ? new String[0] : kinds.split(" "));
  }
}
