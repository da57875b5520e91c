package dev.opaline.examples.wiki;

import static dev.opaline.stm.Stm.abort;
import static dev.opaline.stm.Stm.tryAtomic;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatIllegalArgumentException;

import dev.opaline.examples.Outcome;
import java.util.List;
import org.junit.jupiter.api.Test;

/** These classes, and this one, are woven by the Maven plugin. */
class WikiTest {
  @Test
  void aRenameRewritesEveryLinkOrNone() {
    Wiki wiki = new Wiki(3);
    wiki.edit(0, List.of(1, 2));
    wiki.rename(1, "Opals");
    assertThatIllegalArgumentException().isThrownBy(() -> wiki.rename(2, "Opals"));
    assertThat(wiki.show(0)).isEqualTo("Page 0 (revision 2): See [[Opals]]. See [[Page 2]].");
    assertThat(wiki.readAll()).isEqualTo(2);
  }

  @Test
  void testClassesAreWovenToo() {
    Page page = new Page("Old");
    tryAtomic(
        () -> {
          page.title = "New";
          abort(1);
        });
    assertThat(page.title).isEqualTo("Old");
  }

  @Test
  void noLinkBreaksWhileUsersWork() throws InterruptedException {
    Outcome outcome = Outcome.of("wiki", "--pages", 10, "--actions", 5_000);
    assertThat(outcome.status()).isZero();
    assertThat(outcome.out()).contains(" renames", "All 30 links lead to a page.");
  }
}
