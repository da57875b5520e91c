package dev.opaline.benchmarks.accounts;

import dev.opaline.benchmarks.harness.Settings;
import dev.opaline.benchmarks.report.Contender;
import java.util.Arrays;
import java.util.List;

/** A way to write the accounts. Where no one way is always a peer's fastest, it has several. */
public enum Form {
  OPALINE(Contender.OPALINE),
  MULTIVERSE_LONG(Contender.MULTIVERSE),
  MULTIVERSE_COMMUTE(Contender.MULTIVERSE),
  MULTIVERSE_LEAN(Contender.MULTIVERSE),
  SCALASTM(Contender.SCALASTM),
  CLOJURE(Contender.CLOJURE),
  LOCK(Contender.LOCK);

  private final Contender contender;

  Form(Contender contender) {
    this.contender = contender;
  }

  static List<Form> chosenBy(Settings settings) {
    return Arrays.stream(values())
        .filter(form -> settings.contenders().contains(form.contender))
        .toList();
  }

  Contender contender() {
    return contender;
  }

  Accounts open() {
    return switch (this) {
      case OPALINE -> new OpalineAccounts();
      case MULTIVERSE_LONG -> new MultiverseLongAccounts(false);
      case MULTIVERSE_COMMUTE -> new MultiverseLongAccounts(true);
      case MULTIVERSE_LEAN -> new MultiverseLeanAccounts();
      case SCALASTM -> new ScalaAccounts();
      case CLOJURE -> new ClojureAccounts();
      case LOCK -> new LockedAccounts();
    };
  }
}
