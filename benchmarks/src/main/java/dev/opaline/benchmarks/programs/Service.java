package dev.opaline.benchmarks.programs;

import static java.util.Objects.requireNonNull;

import dev.opaline.benchmarks.programs.Toolkit.Table;
import java.util.SplittableRandom;

/**
 * Serves documents. Of twenty requests nineteen only read: a session, its user, the user's team,
 * and five documents that the team may or may not see. The last logs a user in or out, or moves one
 * to another team. A session's key is always a string.
 */
final class Service<T> implements Program {
  private static final int TEAM_SIZE = 32;
  private static final int PAGE = 5;

  private record User(int team, boolean online) {}

  private record Team(int clearance, int members) {}

  private record Document(int secrecy, int length) {}

  private final Toolkit<T> toolkit;
  private final Keys tokens;
  private final Keys userKeys;
  private final Keys teamKeys;
  private final Keys documentKeys;
  private final Table<T, Integer> sessions;
  private final Table<T, User> users;
  private final Table<T, Team> teams;
  private final Table<T, Document> documents;

  Service(Toolkit<T> toolkit, int entries, boolean hasStringKeys) {
    this.toolkit = toolkit;
    teamKeys = new Keys("team-", entries / (3 * TEAM_SIZE + 1), hasStringKeys);
    int count = teamKeys.count() * TEAM_SIZE;
    tokens = new Keys("token-", count, true);
    userKeys = new Keys("user-", count, hasStringKeys);
    documentKeys = new Keys("document-", count, hasStringKeys);
    sessions = toolkit.newTable(tokens);
    users = toolkit.newTable(userKeys);
    teams = toolkit.newTable(teamKeys);
    documents = toolkit.newTable(documentKeys);
    for (int i = 0; i < count; i++) {
      int id = i;
      int team = id % teamKeys.count();
      toolkit.atomic(
          tx -> {
            teams.put(tx, teamKeys.copyOf(team), new Team(team % 4, TEAM_SIZE));
            documents.put(tx, documentKeys.copyOf(id), new Document(id % 5, 100 + id));
            users.put(tx, userKeys.copyOf(id), new User(team, false));
            return setOnline(tx, id, true);
          });
    }
  }

  @Override
  public int serve(SplittableRandom random) {
    int user = random.nextInt(userKeys.count());
    int choice = random.nextInt(40);
    if (choice == 0) {
      boolean online = random.nextInt(10) > 0;
      return toolkit.atomic(tx -> setOnline(tx, user, online));
    }
    if (choice == 1) {
      int team = random.nextInt(teamKeys.count());
      return toolkit.atomic(tx -> move(tx, user, team));
    }
    int first = random.nextInt(documentKeys.count() - PAGE);
    return toolkit.readOnly(tx -> list(tx, tokens.of(user), first));
  }

  private int list(T tx, Object token, int first) {
    Integer id = sessions.get(tx, token);
    if (id == null) {
      return 0;
    }
    User user = userOf(tx, id);
    if (!user.online) {
      throw new IllegalStateException("User " + id + " has a session, but is not online");
    }
    int clearance = teamOf(tx, user.team).clearance;
    int length = 0;
    for (int i = first; i < first + PAGE; i++) {
      Document document = requireNonNull(documents.get(tx, documentKeys.of(i)));
      length += document.secrecy <= clearance ? document.length : 0;
    }
    return length;
  }

  private User userOf(T tx, int id) {
    return requireNonNull(users.get(tx, userKeys.of(id)));
  }

  private Team teamOf(T tx, int id) {
    return requireNonNull(teams.get(tx, teamKeys.of(id)));
  }

  private int setOnline(T tx, int id, boolean online) {
    users.put(tx, userKeys.of(id), new User(userOf(tx, id).team, online));
    if (online) {
      sessions.put(tx, tokens.copyOf(id), id);
    } else {
      sessions.remove(tx, tokens.of(id));
    }
    return 1;
  }

  private int move(T tx, int id, int team) {
    User user = userOf(tx, id);
    users.put(tx, userKeys.of(id), new User(team, user.online));
    addMembers(tx, user.team, -1);
    addMembers(tx, team, 1);
    return 1;
  }

  private void addMembers(T tx, int id, int more) {
    Team team = teamOf(tx, id);
    teams.put(tx, teamKeys.of(id), new Team(team.clearance, team.members + more));
  }

  /** Each team counts its members, and just those who are online have a session. */
  @Override
  public void check() {
    int[] members = new int[teamKeys.count()];
    for (int i = 0; i < userKeys.count(); i++) {
      int id = i;
      User user = toolkit.readOnly(tx -> userOf(tx, id));
      members[user.team]++;
      int open = toolkit.readOnly(tx -> sessions.get(tx, tokens.of(id)) == null ? 0 : 1);
      Program.expect(user.online ? 1 : 0, open, "The number of sessions of user " + id);
    }
    for (int i = 0; i < members.length; i++) {
      int id = i;
      int counted = toolkit.readOnly(tx -> teamOf(tx, id).members);
      Program.expect(members[id], counted, "The size of team " + id);
    }
  }
}
