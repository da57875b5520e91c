package dev.opaline.benchmarks.programs;

import static java.util.Objects.requireNonNull;

import dev.opaline.benchmarks.programs.Toolkit.Table;
import java.util.SplittableRandom;
import java.util.stream.IntStream;

/**
 * Serves documents. Of twenty requests nineteen only read: a session, its user, the user's team,
 * and five documents that the team may or may not see. The last logs a user in or out, or moves one
 * to another team.
 */
final class Service<T> implements Program {
  private static final int USERS = 8_192;
  private static final int TEAMS = 256;
  private static final int DOCUMENTS = 8_192;
  private static final int PAGE = 5;

  private record User(int team, boolean online) {}

  private record Team(int clearance, int members) {}

  private record Document(int secrecy, int length) {}

  private final Toolkit<T> toolkit;
  private final String[] tokens =
      IntStream.range(0, USERS).mapToObj(id -> "token-" + id * 7919).toArray(String[]::new);
  private final Table<T, String, Integer> sessions;
  private final Table<T, Integer, User> users;
  private final Table<T, Integer, Team> teams;
  private final Table<T, Integer, Document> documents;

  Service(Toolkit<T> toolkit) {
    this.toolkit = toolkit;
    sessions = toolkit.newTable();
    users = toolkit.newTable();
    teams = toolkit.newTable();
    documents = toolkit.newTable();
    for (int i = 0; i < Math.max(USERS, DOCUMENTS); i++) {
      int id = i;
      toolkit.atomic(
          tx -> {
            teams.put(tx, id % TEAMS, new Team(id % 4, USERS / TEAMS));
            documents.put(tx, id, new Document(id % 5, 100 + id));
            users.put(tx, id, new User(id % TEAMS, false));
            return setOnline(tx, id, true);
          });
    }
  }

  @Override
  public int serve(SplittableRandom random) {
    int user = random.nextInt(USERS);
    int choice = random.nextInt(40);
    if (choice == 0) {
      boolean online = random.nextInt(10) > 0;
      return toolkit.atomic(tx -> setOnline(tx, user, online));
    }
    if (choice == 1) {
      int team = random.nextInt(TEAMS);
      return toolkit.atomic(tx -> move(tx, user, team));
    }
    int first = random.nextInt(DOCUMENTS - PAGE);
    return toolkit.readOnly(tx -> list(tx, tokens[user], first));
  }

  private int list(T tx, String token, int first) {
    Integer id = sessions.get(tx, token);
    if (id == null) {
      return 0;
    }
    User user = requireNonNull(users.get(tx, id));
    if (!user.online) {
      throw new IllegalStateException("User " + id + " has a session, but is not online");
    }
    int clearance = requireNonNull(teams.get(tx, user.team)).clearance;
    int length = 0;
    for (int i = first; i < first + PAGE; i++) {
      Document document = requireNonNull(documents.get(tx, i));
      length += document.secrecy <= clearance ? document.length : 0;
    }
    return length;
  }

  private int setOnline(T tx, Integer id, boolean online) {
    users.put(tx, id, new User(requireNonNull(users.get(tx, id)).team, online));
    if (online) {
      sessions.put(tx, tokens[id], id);
    } else {
      sessions.remove(tx, tokens[id]);
    }
    return 1;
  }

  private int move(T tx, Integer id, int team) {
    User user = requireNonNull(users.get(tx, id));
    users.put(tx, id, new User(team, user.online));
    addMembers(tx, user.team, -1);
    addMembers(tx, team, 1);
    return 1;
  }

  private void addMembers(T tx, Integer id, int more) {
    Team team = requireNonNull(teams.get(tx, id));
    teams.put(tx, id, new Team(team.clearance, team.members + more));
  }

  /** Each team counts its members, and just those who are online have a session. */
  @Override
  public void check() {
    int[] members = new int[TEAMS];
    for (int i = 0; i < USERS; i++) {
      Integer id = i;
      User user = toolkit.readOnly(tx -> requireNonNull(users.get(tx, id)));
      members[user.team]++;
      int open = toolkit.readOnly(tx -> sessions.get(tx, tokens[id]) == null ? 0 : 1);
      Program.expect(user.online ? 1 : 0, open, "The number of sessions of user " + id);
    }
    for (int i = 0; i < TEAMS; i++) {
      Integer id = i;
      int counted = toolkit.readOnly(tx -> requireNonNull(teams.get(tx, id)).members);
      Program.expect(members[id], counted, "The size of team " + id);
    }
  }
}
