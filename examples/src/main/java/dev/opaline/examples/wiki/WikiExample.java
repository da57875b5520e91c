package dev.opaline.examples.wiki;

import dev.opaline.examples.Arguments;
import dev.opaline.examples.Example;
import dev.opaline.examples.Workers;
import dev.opaline.stm.Stm;
import dev.opaline.stm.collections.TSortedMap;
import java.io.PrintStream;
import java.util.Collections;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.ThreadLocalRandom;
import java.util.stream.Collectors;
import java.util.stream.Stream;

/** Users edit, rename and read the pages of a {@link Wiki} at the same time. */
public final class WikiExample implements Example {
  public static final String USAGE =
      """
      [--threads N] [--pages N] [--actions N]

        --threads N   users at once (default: 4)
        --pages N     pages of the wiki (default: 100)
        --actions N   what each user edits, renames and reads in all (default: 50000)
      """;

  @Override
  public void run(List<String> args, PrintStream out, PrintStream err) throws InterruptedException {
    var arguments = new Arguments(args, Set.of("--threads", "--pages", "--actions"), Set.of());
    arguments.operands(0);
    int users = arguments.count("--threads", 1_024).orElse(4);
    int pages = arguments.count("--pages", 100_000).orElse(100);
    int actions = arguments.count("--actions", 100_000_000).orElse(50_000);

    Stm.requireWoven(Wiki.class, Page.class);
    Wiki wiki = new Wiki(pages);
    Map<String, Long> tally = new TSortedMap<>();
    Workers.Task user =
        () ->
            Stream.generate(() -> act(wiki, pages))
                .limit(actions)
                .collect(Collectors.groupingBy(action -> action, Collectors.counting()))
                .forEach((action, count) -> tally.merge(action, count, Long::sum));
    Workers.runAll(Collections.nCopies(users, user));

    tally.forEach((action, count) -> out.printf(Locale.ROOT, "%,12d %s%n", count, action));
    out.printf("%n%s%nAll %d links lead to a page.%n", wiki.show(0), wiki.readAll());
  }

  private static String act(Wiki wiki, int pages) {
    ThreadLocalRandom random = ThreadLocalRandom.current();
    int page = random.nextInt(pages);
    int choice = random.nextInt(100);
    if (choice < 20) {
      wiki.edit(page, random.ints(3, 0, pages).boxed().toList());
      return "edits";
    }
    if (choice < 98) {
      wiki.read(page);
      return "reads without a broken link";
    }
    try {
      wiki.rename(page, "Page " + random.nextInt(4 * pages));
      return "renames";
    } catch (IllegalArgumentException taken) {
      return "renames undone, since the title was taken";
    }
  }
}
